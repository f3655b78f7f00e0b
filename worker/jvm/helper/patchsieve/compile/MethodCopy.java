package patchsieve.compile;

import com.sun.source.tree.AnnotationTree;
import com.sun.source.tree.ClassTree;
import com.sun.source.tree.CompilationUnitTree;
import com.sun.source.tree.MethodTree;
import com.sun.source.tree.Tree;
import com.sun.source.util.SourcePositions;
import java.util.List;

/** One version of a method, which a probe holds under a name of its own. */
final class MethodCopy {
  static final String SUFFIX = "$copy";

  /** Null for the unpatched version. */
  final Job.Patch patch;
  final Outline.Method method;
  final String suffix;
  private final String text;

  /** Set by rename. */
  String name;
  String renamed;
  /** Where it starts in the present probe. */
  long firstLine;

  MethodCopy(Job.Patch patch, Outline.Method method, String text, int number) {
    this.patch = patch;
    this.method = method;
    this.text = text;
    suffix = SUFFIX + number;
  }

  /** A source that holds nothing else, and starts on its first line. */
  String alone() {
    return method.surroundings + text + new String(new char[method.depth]).replace('\0', '}');
  }

  /** Given the parse of `alone`. False where the text is not one method with the old head. */
  boolean rename(CompilationUnitTree unit, SourcePositions positions) {
    List<? extends Tree> members = unit.getTypeDecls();
    for (int depth = 0; depth < method.depth; ++depth) {
      if (members.size() != 1 || !(members.get(0) instanceof ClassTree))
        return false;
      members = ((ClassTree) members.get(0)).getMembers();
    }
    if (members.size() != 1 || !(members.get(0) instanceof MethodTree))
      return false;
    MethodTree tree = (MethodTree) members.get(0);
    int shift = method.surroundings.length();
    int end = (int) positions.getEndPosition(unit, tree) - shift;
    if (tree.getBody() == null || !Outline.headOf(tree).equals(method.head) || end > text.length()
        || !text.substring(end).trim().isEmpty())
      return false;
    name = tree.getName().toString();
    int at = (int) positions.getEndPosition(unit, tree.getReturnType()) - shift;
    while (at >= 0 && Character.isWhitespace(text.charAt(at))) ++at;
    if (!text.startsWith(name, at))
      return false;
    StringBuilder copy = new StringBuilder(text).insert(at + name.length(), suffix);
    for (AnnotationTree annotation : tree.getModifiers().getAnnotations()) {
      if (!annotation.getAnnotationType().toString().matches("(java\\.lang\\.)?Override"))
        continue;
      for (long n = positions.getStartPosition(unit, annotation);
          n < positions.getEndPosition(unit, annotation); ++n)
        copy.setCharAt((int) n - shift, ' ');
    }
    renamed = copy.toString();
    return true;
  }
}
