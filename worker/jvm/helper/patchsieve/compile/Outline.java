package patchsieve.compile;

import com.sun.source.tree.ClassTree;
import com.sun.source.tree.CompilationUnitTree;
import com.sun.source.tree.MethodTree;
import com.sun.source.tree.Tree;
import com.sun.source.tree.VariableTree;
import com.sun.source.util.JavacTask;
import com.sun.source.util.SourcePositions;
import com.sun.source.util.Trees;
import java.io.IOException;
import java.net.URI;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import javax.tools.JavaFileObject;
import javax.tools.SimpleJavaFileObject;

/** The methods of one file's named classes, as javac parses them. */
final class Outline {
  static final class Method {
    /** With slashes. */
    String owner;
    /** Opens classes of the same kinds and names as those around it. */
    String surroundings;
    int depth;
    String head;
    /** With the white space around it. */
    int begin;
    int end;
    long line;
  }

  final String text;
  private final List<Method> methods = new ArrayList<>();
  private final CompilationUnitTree unit;
  private final SourcePositions positions;

  Outline(Javac javac, String text) throws IOException {
    this.text = text;
    JavacTask task = javac.parser(Collections.singleton(unitOf(0, text)), new Javac.Call());
    unit = task.parse().iterator().next();
    positions = Trees.instance(task).getSourcePositions();
    String folder = unit.getPackageName() == null
        ? ""
        : unit.getPackageName().toString().replace('.', '/') + "/";
    for (Tree type : unit.getTypeDecls()) {
      if (type instanceof ClassTree)
        add((ClassTree) type, folder, "", 1);
    }
  }

  static JavaFileObject unitOf(int number, String text) {
    return new SimpleJavaFileObject(
        URI.create("text:/" + number + ".java"), JavaFileObject.Kind.SOURCE) {
      @Override
      public CharSequence getCharContent(boolean ignoreErrors) {
        return text;
      }
    };
  }

  /** All that callers and overriders see of a method. */
  static String headOf(MethodTree method) {
    StringBuilder head = new StringBuilder().append(method.getModifiers());
    head.append(method.getTypeParameters()).append(' ').append(method.getReturnType());
    head.append(' ').append(method.getName()).append(' ').append(method.getThrows());
    for (VariableTree parameter : method.getParameters()) {
      String declaration = parameter.toString().replace("final ", "");
      head.append(',').append(declaration, 0, declaration.lastIndexOf(' '));
    }
    return head.toString();
  }

  /** The method that holds this stretch of the text, or null. */
  Method around(int begin, int end) {
    for (Method method : methods) {
      if (method.begin <= begin && end <= method.end)
        return method;
    }
    return null;
  }

  private void add(ClassTree type, String prefix, String outer, int depth) {
    String name = type.getSimpleName().toString();
    boolean isInterface = type.getKind() == Tree.Kind.INTERFACE;
    String surroundings = outer + (isInterface ? "interface " : "class ") + name + " {";
    for (Tree member : type.getMembers()) {
      if (member instanceof ClassTree)
        add((ClassTree) member, prefix + name + "$", surroundings, depth + 1);
      if (!(member instanceof MethodTree))
        continue;
      MethodTree tree = (MethodTree) member;
      if (tree.getBody() == null || tree.getReturnType() == null)
        continue;
      Method method = new Method();
      method.owner = prefix + name;
      method.surroundings = surroundings;
      method.depth = depth;
      method.head = headOf(tree);
      method.begin = (int) positions.getStartPosition(unit, tree);
      method.end = (int) positions.getEndPosition(unit, tree);
      while (" \t".indexOf(text.charAt(method.begin - 1)) >= 0) --method.begin;
      while (Character.isWhitespace(text.charAt(method.end))) ++method.end;
      method.line = unit.getLineMap().getLineNumber(method.begin);
      methods.add(method);
    }
  }
}
