package patchsieve.compile;

import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.LineNumberNode;
import org.objectweb.asm.tree.MethodNode;
import patchsieve.code.ClassFiles;
import patchsieve.code.Code;

/** Gives each patch the original class, with its method from a probe in place of the old one. */
final class Transplant {
  private Transplant() {}

  /** Each method's unpatched copy comes before its others. */
  static void apply(
      List<MethodCopy> copies, Map<String, Output> probe, Map<String, Output> originals) {
    Map<String, Map<String, MethodNode>> methodsByClass = new HashMap<>();
    Code original = null;
    for (MethodCopy copy : copies) {
      String owner = copy.method.owner;
      MethodNode method = methodsByClass.computeIfAbsent(owner, name -> methodsOf(probe.get(name)))
                              .get(copy.name + copy.suffix);
      method.name = copy.name;
      for (AbstractInsnNode node : method.instructions) {
        if (node instanceof LineNumberNode)
          ((LineNumberNode) node).line += (int) (copy.method.line - copy.firstLine);
      }
      Code patched = new Code(owner, method);
      Output old = originals.get(owner);
      if (copy.patch == null) {
        original = new Code(owner, ClassFiles.method(old.old, ClassFiles.keyOf(method)));
        if (!original.canonical().equals(patched.canonical()))
          original = null;
      } else if (original != null && fits(original.canonical(), patched.canonical())) {
        byte[] bytes = ClassFiles.withMethods(old.old, Collections.singleton(method));
        copy.patch.result =
            Result.of(new Output(owner, old.path, bytes, old.old), original, patched);
      }
    }
  }

  private static Map<String, MethodNode> methodsOf(Output output) {
    Map<String, MethodNode> methods = new HashMap<>();
    for (MethodNode method : ClassFiles.parse(output.bytes, key -> key.contains("$copy")).methods)
      methods.put(method.name, method);
    return methods;
  }

  private static boolean fits(String original, String patched) {
    return !isNumbered(original) && !isNumbered(patched)
        && original.contains("$assertionsDisabled") == patched.contains("$assertionsDisabled");
  }

  // javac numbers lambdas, local classes and accessors through the whole class.
  private static boolean isNumbered(String code) {
    for (int at = code.indexOf('$'); at >= 0; at = code.indexOf('$', at + 1)) {
      if (code.startsWith("lambda", at - 6)
          || (Character.isDigit(code.charAt(at + 1)) && !code.startsWith(".this", at - 5)))
        return true;
    }
    return false;
  }
}
