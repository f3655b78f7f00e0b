package patchsieve.capture;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.Set;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import patchsieve.code.Code;

/** Finds what instructions name, among one run's classes. It initializes none that has code. */
public final class Linker {
  /** What a linker needs to know of the JVM. */
  public interface Classes {
    /** The unpatched code by each method's key. Throws where that is not what the class runs. */
    Map<String, Code> methodsOf(Class<?> type) throws ReflectiveOperationException;

    boolean isInitialized(Class<?> type) throws ReflectiveOperationException;

    /** Without a constructor. */
    Object allocate(Class<?> type) throws ReflectiveOperationException;
  }

  static final class Target {
    Class<?> owner;
    Code code;
    /** Set where the JDK's method may be called for real. */
    Method pure;
  }

  private final Classes classes;
  private final Map<AbstractInsnNode, Object> links = new IdentityHashMap<>();
  private final Map<AbstractInsnNode, Map<Class<?>, Target>> targets = new IdentityHashMap<>();
  private final Set<Class<?>> ready = new HashSet<>();

  Linker(Classes classes) {
    this.classes = classes;
  }

  Class<?> classOf(AbstractInsnNode node, String name, Class<?> user)
      throws ClassNotFoundException {
    Object known = links.get(node);
    if (known == null)
      links.put(node, known = load(name, user));
    return (Class<?>) known;
  }

  Object allocate(Class<?> type) throws Opaque, ReflectiveOperationException {
    requireReady(type);
    return classes.allocate(type);
  }

  Field fieldOf(FieldInsnNode node, Class<?> user) throws Opaque, ReflectiveOperationException {
    Field field = (Field) links.get(node);
    if (field != null)
      return field;
    field = findField(load(node.owner, user), node);
    if (field == null)
      throw Opaque.INSTANCE;
    if (Modifier.isStatic(field.getModifiers()))
      requireReady(field.getDeclaringClass());
    field.setAccessible(true);
    links.put(node, field);
    return field;
  }

  /** `receiver` is null unless the call is virtual. */
  Target targetOf(MethodInsnNode node, Class<?> user, Class<?> receiver)
      throws Opaque, ReflectiveOperationException {
    Map<Class<?>, Target> known = targets.computeIfAbsent(node, each -> new HashMap<>());
    Target target = known.get(receiver);
    if (target != null)
      return target;
    target = findMethod(load(node.owner, user), node);
    int flags = target == null ? Opcodes.ACC_PUBLIC : target.code.method.access;
    if (receiver != null && (flags & Opcodes.ACC_PRIVATE) == 0) {
      Target named = target;
      target = findMethod(receiver, node);
      // Whether a method without an access modifier is overridden depends on the packages between.
      if (target != null && (flags & (Opcodes.ACC_PUBLIC | Opcodes.ACC_PROTECTED)) == 0
          && target.owner.getPackage() != named.owner.getPackage())
        throw Opaque.INSTANCE;
    }
    if (target == null)
      throw Opaque.INSTANCE;
    if (node.getOpcode() == Opcodes.INVOKESTATIC)
      requireReady(target.owner);
    if (isPure(target.owner, node)) {
      for (Method method : target.owner.getMethods()) {
        if (method.getName().equals(node.name)
            && Type.getMethodDescriptor(method).equals(node.desc))
          target.pure = method;
      }
    }
    known.put(receiver, target);
    return target;
  }

  // The JVM may replace Math's code with its own, which rounds otherwise. For String it is speed.
  private static boolean isPure(Class<?> owner, MethodInsnNode node) {
    if (owner == Math.class || owner == StrictMath.class)
      return !node.name.equals("random");
    boolean isOfValues = owner == String.class || owner == Character.class || owner == Double.class
        || owner == Float.class;
    return isOfValues && node.desc.matches("\\(([ZBCSIJFD]|Ljava/lang/String;)*\\)[ZBCSIJFD]");
  }

  private static Class<?> load(String name, Class<?> user) throws ClassNotFoundException {
    return Class.forName(name.replace('/', '.'), false, user.getClassLoader());
  }

  private void requireReady(Class<?> type) throws Opaque, ReflectiveOperationException {
    if (type == null || ready.contains(type))
      return;
    if (!classes.isInitialized(type)) {
      if (classes.methodsOf(type).containsKey("<clinit>()V"))
        throw Opaque.INSTANCE;
      requireReady(type.getSuperclass());
      for (Class<?> each : type.getInterfaces()) requireReady(each);
    }
    ready.add(type);
  }

  private static Field findField(Class<?> type, FieldInsnNode node) {
    if (type == null)
      return null;
    for (Field field : type.getDeclaredFields()) {
      if (field.getName().equals(node.name)
          && Type.getDescriptor(field.getType()).equals(node.desc))
        return field;
    }
    for (Class<?> each : type.getInterfaces()) {
      Field field = findField(each, node);
      if (field != null)
        return field;
    }
    return findField(type.getSuperclass(), node);
  }

  // Null for a default method that is inherited.
  private Target findMethod(Class<?> type, MethodInsnNode node)
      throws ReflectiveOperationException {
    for (Class<?> each = type.isArray() ? Object.class : type; each != null;
        each = each.getSuperclass()) {
      Code code = classes.methodsOf(each).get(node.name + node.desc);
      if (code == null)
        continue;
      Target target = new Target();
      target.owner = each;
      target.code = code;
      return target;
    }
    return null;
  }
}
