package patchsieve.capture;

import java.lang.reflect.Array;
import java.lang.reflect.Field;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import patchsieve.capture.ShadowHeap.Value;

/** The instructions and native methods that work on fields and arrays, on a shadow heap. */
final class HeapAccess {
  private static final int LONGEST_ARRAY = 512;
  // By the operand of NEWARRAY, from T_BOOLEAN on.
  private static final Class<?>[] PRIMITIVES = {boolean.class, char.class, float.class,
      double.class, byte.class, short.class, int.class, long.class};

  private HeapAccess() {}

  static void field(ShadowHeap heap, Frame frame, FieldInsnNode node, Field field)
      throws Opaque, ReflectiveOperationException {
    int opcode = node.getOpcode();
    int size = node.desc.equals("J") || node.desc.equals("D") ? 2 : 1;
    boolean writes = opcode == Opcodes.PUTFIELD || opcode == Opcodes.PUTSTATIC;
    Value value = writes ? pop(frame, size) : null;
    Object holder = opcode >= Opcodes.GETFIELD ? frame.popReference() : field.getDeclaringClass();
    if (holder == null)
      throw Opaque.INSTANCE;
    if (writes) {
      heap.write(holder, field, value);
    } else {
      value = heap.read(holder, field);
      frame.push(value.bits, value.reference, size);
    }
  }

  static void load(ShadowHeap heap, Frame frame, int opcode)
      throws Opaque, ReflectiveOperationException {
    int index = frame.popInt();
    Value value = heap.read(checked(frame.popReference(), index, 1), index);
    frame.push(
        value.bits, value.reference, opcode == Opcodes.LALOAD || opcode == Opcodes.DALOAD ? 2 : 1);
  }

  static void store(ShadowHeap heap, Frame frame, int opcode) throws Opaque {
    Value value = pop(frame, opcode == Opcodes.LASTORE || opcode == Opcodes.DASTORE ? 2 : 1);
    if (opcode == Opcodes.BASTORE)
      value = new Value((byte) value.bits, null);
    if (opcode == Opcodes.CASTORE)
      value = new Value((char) value.bits, null);
    if (opcode == Opcodes.SASTORE)
      value = new Value((short) value.bits, null);
    int index = frame.popInt();
    store(heap, checked(frame.popReference(), index, 1), index, value);
  }

  static Class<?> primitive(int operand) {
    return PRIMITIVES[operand - Opcodes.T_BOOLEAN];
  }

  static Object newArray(ShadowHeap heap, Class<?> element, int length) throws Opaque {
    if (length < 0 || length > LONGEST_ARRAY)
      throw Opaque.INSTANCE;
    return heap.noteMade(Array.newInstance(element, length));
  }

  static int lengthOf(Object array) throws Opaque {
    if (array == null || !array.getClass().isArray())
      throw Opaque.INSTANCE;
    return Array.getLength(array);
  }

  /** The arguments are in the slots from the frame's top on. Returns the result, if any. */
  static Object callNative(ShadowHeap heap, Frame frame, Class<?> owner, MethodInsnNode node)
      throws Opaque, ReflectiveOperationException {
    int at = frame.top;
    Object first = frame.references[at];
    if (owner == Object.class && node.name.equals("getClass"))
      return first.getClass();
    if (owner == Throwable.class && node.name.equals("fillInStackTrace") && heap.isMade(first))
      return first;
    if (owner == Object.class && node.name.equals("clone")) {
      int length = lengthOf(first);
      Object copy = newArray(heap, first.getClass().getComponentType(), length);
      copy(heap, first, 0, copy, 0, length);
      return copy;
    }
    if (owner != System.class || !node.name.equals("arraycopy"))
      throw Opaque.INSTANCE;
    copy(heap, first, (int) frame.bits[at + 1], frame.references[at + 2], (int) frame.bits[at + 3],
        (int) frame.bits[at + 4]);
    return null;
  }

  private static void copy(ShadowHeap heap, Object source, int from, Object target, int to,
      int count) throws Opaque, ReflectiveOperationException {
    if (count < 0 || count > LONGEST_ARRAY
        || checked(source, from, count).getClass() != checked(target, to, count).getClass())
      throw Opaque.INSTANCE;
    Value[] values = new Value[count];
    for (int n = 0; n < count; ++n) values[n] = heap.read(source, from + n);
    for (int n = 0; n < count; ++n) store(heap, target, to + n, values[n]);
  }

  private static void store(ShadowHeap heap, Object array, int index, Value value) throws Opaque {
    if (value.reference != null && !array.getClass().getComponentType().isInstance(value.reference))
      throw Opaque.INSTANCE;
    heap.write(array, index, value);
  }

  private static Object checked(Object array, int index, int count) throws Opaque {
    if (index < 0 || index > lengthOf(array) - count)
      throw Opaque.INSTANCE;
    return array;
  }

  private static Value pop(Frame frame, int size) {
    frame.top -= size;
    return new Value(frame.bits[frame.top], frame.references[frame.top]);
  }
}
