package patchsieve.run;

import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import patchsieve.code.ClassFiles;

/** Makes a class tell Hook before it changes the JDK's global state beyond what is put back. */
final class Guards {
  private static final int METHOD_REFERENCE = 10;
  private static final int INTERFACE_METHOD_REFERENCE = 11;
  private static final Pattern CHANGES = Pattern.compile(
      "(set|add|register|deregister|unregister|install|insert|remove|reset|read|update|load).*");
  // Their objects are shared by the whole JVM.
  private static final Pattern GLOBAL_OBJECTS = Pattern.compile(
      "java/lang/(Runtime|ClassLoader(?!\\.load))\\..*|java/util/logging/(Logger|LogManager)\\..*"
      + "|javax/management/MBeanServer.*|javax/imageio/spi/.*|java/net/URLConnection.setDefault.*");
  private static final Pattern HARMLESS =
      Pattern.compile("java/lang/System\\.set(In|Out|Err)|java/util/"
          + "(Locale|TimeZone|Arrays|Collections|ServiceLoader)"
          + "\\..*|java/lang/(Math|StrictMath|Thread|reflect/Array)\\..*|java/nio/file/Files\\..*"
          + "|javax/imageio/ImageIO.read");
  private static final Map<String, Boolean> TAINTS = new HashMap<>();

  private Guards() {}

  static synchronized byte[] add(byte[] bytes) {
    if (!mentionsAny(ClassFiles.reader(bytes)))
      return bytes;
    List<MethodNode> changed = new ArrayList<>();
    for (MethodNode method : ClassFiles.parse(bytes).methods) {
      int size = method.instructions.size();
      for (AbstractInsnNode node : method.instructions.toArray()) {
        if (!(node instanceof MethodInsnNode))
          continue;
        MethodInsnNode call = (MethodInsnNode) node;
        InsnList guard = guardOf(call.owner, call.name, call.desc);
        if (guard != null)
          method.instructions.insertBefore(node, guard);
      }
      method.maxStack += 2;
      if (method.instructions.size() > size)
        changed.add(method);
    }
    return ClassFiles.withMethods(bytes, changed);
  }

  private static boolean mentionsAny(ClassReader reader) {
    char[] buffer = new char[reader.getMaxStringLength()];
    for (int item = 1; item < reader.getItemCount(); ++item) {
      int at = reader.getItem(item);
      int tag = at == 0 ? 0 : reader.readByte(at - 1);
      if (tag != METHOD_REFERENCE && tag != INTERFACE_METHOD_REFERENCE)
        continue;
      String owner = reader.readClass(at, buffer);
      int member = reader.getItem(reader.readUnsignedShort(at + 2));
      if (owner.startsWith("java")
          && guardOf(owner, reader.readUTF8(member, buffer), reader.readUTF8(member + 2, buffer))
              != null)
        return true;
    }
    return false;
  }

  private static InsnList guardOf(String owner, String name, String descriptor) {
    if (owner.equals("java/lang/System") && name.equals("setProperty"))
      return withSecondOperand(SiteHooks.call("setsProperty", "(Ljava/lang/String;)V"));
    if (owner.startsWith("java/lang/reflect/") && name.equals("setAccessible")) {
      return descriptor.equals("(Z)V")
          ? withSecondOperand(SiteHooks.call("opens", "(Ljava/lang/Object;)V"))
          : null;
    }
    boolean taints = owner.startsWith("java")
        && TAINTS.computeIfAbsent(owner + "." + name, key -> taints(key, owner, name));
    return taints ? SiteHooks.call("taint", "()V") : null;
  }

  private static InsnList withSecondOperand(InsnList call) {
    call.insert(new InsnNode(Opcodes.POP));
    call.insert(new InsnNode(Opcodes.DUP2));
    return call;
  }

  private static boolean taints(String key, String owner, String name) {
    if (!CHANGES.matcher(name).matches() || HARMLESS.matcher(key).matches())
      return false;
    if (GLOBAL_OBJECTS.matcher(key).matches())
      return true;
    try {
      Method[] methods =
          Class.forName(owner.replace('/', '.'), false, Guards.class.getClassLoader()).getMethods();
      return Arrays.stream(methods).anyMatch(
          method -> method.getName().equals(name) && Modifier.isStatic(method.getModifiers()));
    } catch (ClassNotFoundException | LinkageError notTheJdks) {
      return false;
    }
  }
}
