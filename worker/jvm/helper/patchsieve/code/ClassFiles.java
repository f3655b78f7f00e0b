package patchsieve.code;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.function.Predicate;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.MethodNode;

/** Reads and rewrites class files. Frames are always expanded, and never computed. */
public final class ClassFiles {
  private static final int VERSION_BYTE = 7;

  private ClassFiles() {}

  /** ASM refuses versions newer than itself, though the format is the same. */
  public static ClassReader reader(byte[] bytes) {
    if ((bytes[VERSION_BYTE] & 0xff) <= Opcodes.V17)
      return new ClassReader(bytes);
    byte[] copy = bytes.clone();
    copy[VERSION_BYTE] = Opcodes.V17;
    return new ClassReader(copy);
  }

  public static ClassNode parse(byte[] bytes) {
    return parse(bytes, key -> true);
  }

  /** With only those methods whose keys are wanted. */
  public static ClassNode parse(byte[] bytes, Predicate<String> wanted) {
    ClassNode type = new ClassNode(Opcodes.ASM9) {
      @Override
      public MethodVisitor visitMethod(
          int flags, String method, String descriptor, String generic, String[] thrown) {
        return wanted.test(method + descriptor)
            ? super.visitMethod(flags, method, descriptor, generic, thrown)
            : null;
      }
    };
    reader(bytes).accept(type, ClassReader.EXPAND_FRAMES);
    return type;
  }

  /** Null where there is none. */
  public static MethodNode method(byte[] bytes, String key) {
    List<MethodNode> found = parse(bytes, key::equals).methods;
    return found.isEmpty() ? null : found.get(0);
  }

  public static String keyOf(MethodNode method) {
    return method.name + method.desc;
  }

  /** The class with these methods in place of their namesakes. The others are copied unread. */
  public static byte[] withMethods(byte[] bytes, Collection<MethodNode> methods) {
    ClassReader reader = reader(bytes);
    ClassWriter writer = new ClassWriter(reader, 0);
    reader.accept(new ClassVisitor(Opcodes.ASM9, writer) {
      @Override
      public MethodVisitor visitMethod(
          int flags, String name, String descriptor, String generic, String[] thrown) {
        for (MethodNode method : methods) {
          if (!method.name.equals(name) || !method.desc.equals(descriptor))
            continue;
          method.instructions.resetLabels();
          method.accept(writer);
          return null;
        }
        return super.visitMethod(flags, name, descriptor, generic, thrown);
      }
    }, ClassReader.EXPAND_FRAMES);
    byte[] result = writer.toByteArray();
    result[VERSION_BYTE] = bytes[VERSION_BYTE];
    return result;
  }

  /** A class file that holds nothing but the method. */
  public static byte[] holderOf(String owner, MethodNode method) {
    ClassWriter writer = new ClassWriter(0);
    writer.visit(Opcodes.V17, 0, owner, null, "java/lang/Object", null);
    method.instructions.resetLabels();
    method.accept(writer);
    return writer.toByteArray();
  }

  /** Equal for classes that differ at most in their methods' code. */
  public static byte[] shapeOf(byte[] bytes) {
    ClassNode type = new ClassNode();
    reader(bytes).accept(type, ClassReader.SKIP_CODE);
    // Code adds an entry for each nested class that it mentions.
    type.innerClasses = new ArrayList<>(type.innerClasses);
    type.innerClasses.removeIf(
        inner -> !inner.name.equals(type.name) && !type.name.equals(inner.outerName));
    type.innerClasses.sort((a, b) -> a.name.compareTo(b.name));
    if (type.nestMembers != null)
      type.nestMembers.sort(null);
    ClassWriter writer = new ClassWriter(0);
    type.accept(writer);
    return writer.toByteArray();
  }
}
