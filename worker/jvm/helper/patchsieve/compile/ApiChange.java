package patchsieve.compile;

import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.FieldNode;
import org.objectweb.asm.tree.MethodNode;
import patchsieve.code.ClassFiles;

/** Which other sources may compile differently, given how some classes' declarations changed. */
final class ApiChange {
  // The language calls these without naming them.
  private static final List<String> IMPLICIT =
      Arrays.asList("iterator", "close", "value", "<init>");
  private static final Pattern LOCAL_CLASS = Pattern.compile("\\$\\d");

  private final Set<String> words = new HashSet<>();
  private boolean reachesAll;
  private boolean isVisible;

  void add(Output output) {
    if (Arrays.equals(output.bytes, output.old) || LOCAL_CLASS.matcher(output.name).find())
      return;
    String simpleName = output.name.replaceAll(".*[/$]", "");
    if (output.old == null) {
      addWord(simpleName);
      return;
    }
    ClassNode before = declarations(output.old);
    ClassNode after = declarations(output.bytes);
    if (!headOf(before).equals(headOf(after)))
      isVisible = reachesAll = true;
    Map<String, Integer> old = membersOf(before);
    Map<String, Integer> now = membersOf(after);
    Map<String, Integer> all = new HashMap<>(old);
    all.putAll(now);
    all.forEach((member, flags) -> {
      if (old.containsKey(member) && now.containsKey(member))
        return;
      String name = member.substring(0, member.indexOf(' '));
      addWord(name);
      if ((flags & Opcodes.ACC_PRIVATE) != 0)
        return;
      isVisible = true;
      boolean isInherited = member.contains("(") && (flags & Opcodes.ACC_STATIC) == 0;
      if (isInherited)
        words.add("extends " + simpleName);
      reachesAll |= IMPLICIT.contains(name)
          || (flags & (Opcodes.ACC_ABSTRACT | Opcodes.ACC_ENUM)) != 0
          || (isInherited && (after.access & Opcodes.ACC_INTERFACE) != 0);
    });
  }

  /** Whether more than private members has changed. */
  boolean isVisible() {
    return isVisible;
  }

  boolean isEmpty() {
    return words.isEmpty() && !reachesAll;
  }

  boolean mayReach(String source) {
    return reachesAll || words.stream().anyMatch(word -> hasWord(source, word));
  }

  private void addWord(String word) {
    words.add(word);
    reachesAll |= word.chars().anyMatch(c -> c >= 0x80);
  }

  private static boolean hasWord(String text, String word) {
    for (int at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + 1)) {
      int end = at + word.length();
      if ((at == 0 || !Character.isLetterOrDigit(text.charAt(at - 1)))
          && (end == text.length() || !Character.isLetterOrDigit(text.charAt(end))))
        return true;
    }
    return false;
  }

  private static ClassNode declarations(byte[] bytes) {
    ClassNode type = new ClassNode();
    ClassFiles.reader(bytes).accept(type, ClassReader.SKIP_CODE);
    return type;
  }

  private static String headOf(ClassNode type) {
    StringBuilder head = new StringBuilder();
    head.append(type.access).append(type.superName).append(type.interfaces).append(type.signature);
    head.append(type.permittedSubclasses);
    type.innerClasses.stream()
        .filter(inner -> inner.name.equals(type.name))
        .forEach(inner -> head.append(inner.access));
    return head.toString();
  }

  // Each member's declaration, which starts with its name, and its flags.
  private static Map<String, Integer> membersOf(ClassNode type) {
    Map<String, Integer> members = new HashMap<>();
    for (FieldNode field : type.fields) {
      members.put(
          field.name + " " + field.desc + field.signature + field.access + " " + field.value,
          field.access);
    }
    for (MethodNode method : type.methods) {
      members.put(method.name + " " + method.desc + method.signature + method.access
              + method.exceptions + (method.annotationDefault != null),
          method.access);
    }
    members.entrySet().removeIf(each
        -> (each.getValue() & Opcodes.ACC_SYNTHETIC) != 0 || each.getKey().startsWith("<clinit>"));
    return members;
  }
}
