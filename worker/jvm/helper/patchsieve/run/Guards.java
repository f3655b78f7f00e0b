package patchsieve.run;

import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.Handle;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.InsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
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
          + "|javax/imageio/ImageIO.read|java/io/DataInputStream.readUTF");
  private static final Map<String, Boolean> TAINTS = new ConcurrentHashMap<>();

  private Guards() {}

  static synchronized byte[] add(byte[] bytes) {
    if (!mentionsAny(ClassFiles.reader(bytes)))
      return bytes;
    List<MethodNode> changed = new ArrayList<>();
    for (MethodNode method : ClassFiles.parse(bytes).methods) {
      int size = method.instructions.size();
      for (AbstractInsnNode node : method.instructions.toArray()) {
        InsnList guard = guardOf(node);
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

  private static InsnList guardOf(AbstractInsnNode node) {
    if (node instanceof MethodInsnNode) {
      MethodInsnNode call = (MethodInsnNode) node;
      return guardOf(call.owner, call.name, call.desc);
    }
    if (!(node instanceof InvokeDynamicInsnNode))
      return null;
    // A method reference is called from a class that the JVM makes, which has no guards.
    for (Object argument : ((InvokeDynamicInsnNode) node).bsmArgs) {
      Handle target = argument instanceof Handle ? (Handle) argument : null;
      if (target != null && guardOf(target.getOwner(), target.getName(), target.getDesc()) != null)
        return SiteHooks.call("taint", "()V");
    }
    return null;
  }

  private static InsnList guardOf(String owner, String name, String descriptor) {
    if (owner.equals("java/lang/System") && name.equals("setProperty"))
      return withSecondOperand(SiteHooks.call("setsProperty", "(Ljava/lang/String;)V"));
    if (owner.startsWith("java/lang/reflect/") && name.equals("setAccessible")) {
      return descriptor.equals("(Z)V")
          ? withSecondOperand(SiteHooks.call("opens", "(Ljava/lang/Object;)V"))
          : null;
    }
    if (owner.equals("java/lang/reflect/Method") && name.equals("invoke"))
      return withThirdOperand(SiteHooks.call("invokes", "(Ljava/lang/reflect/Method;)V"));
    return taints(owner, name, descriptor) ? SiteHooks.call("taint", "()V") : null;
  }

  private static InsnList withThirdOperand(InsnList call) {
    call.insert(new InsnNode(Opcodes.DUP_X2));
    call.insert(new InsnNode(Opcodes.POP2));
    call.insert(new InsnNode(Opcodes.DUP2_X1));
    return call;
  }

  private static InsnList withSecondOperand(InsnList call) {
    call.insert(new InsnNode(Opcodes.POP));
    call.insert(new InsnNode(Opcodes.DUP2));
    return call;
  }

  static boolean taints(String owner, String name, String descriptor) {
    return owner.startsWith("java")
        && TAINTS.computeIfAbsent(
            owner + "." + name + descriptor, key -> changesJdk(owner, name, descriptor));
  }

  private static boolean changesJdk(String owner, String name, String descriptor) {
    String key = owner + "." + name;
    if (!CHANGES.matcher(name).matches() || HARMLESS.matcher(key).matches())
      return false;
    if (GLOBAL_OBJECTS.matcher(key).matches())
      return true;
    try {
      Method[] methods =
          Class.forName(owner.replace('/', '.'), false, Guards.class.getClassLoader()).getMethods();
      return Arrays.stream(methods).anyMatch(method
          -> method.getName().equals(name) && Type.getMethodDescriptor(method).equals(descriptor)
              && Modifier.isStatic(method.getModifiers()));
    } catch (ClassNotFoundException | LinkageError notTheJdks) {
      return false;
    }
  }
}
