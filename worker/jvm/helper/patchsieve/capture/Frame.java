package patchsieve.capture;

import java.lang.reflect.Array;

/** A method's locals and then its operands. A long or a double takes two slots, as in the JVM. */
public final class Frame {
  final long[] bits;
  final Object[] references;
  int top;

  public Frame(int size) {
    bits = new long[size];
    references = new Object[size];
  }

  /** A primitive is in `value`, as by bitsOf. */
  public void set(int slot, long value, Object reference) {
    bits[slot] = value;
    references[slot] = reference;
  }

  public static long bitsOf(float value) {
    return Float.floatToRawIntBits(value);
  }

  public static long bitsOf(double value) {
    return Double.doubleToRawLongBits(value);
  }

  static long bitsOfBox(Object box) {
    if (box instanceof Boolean)
      return (Boolean) box ? 1 : 0;
    if (box instanceof Character)
      return (Character) box;
    if (box instanceof Float)
      return bitsOf(((Float) box).floatValue());
    return box instanceof Double ? bitsOf(((Double) box).doubleValue())
                                 : ((Number) box).longValue();
  }

  static long bitsOfElement(Object array, int index) {
    if (array instanceof int[])
      return ((int[]) array)[index];
    if (array instanceof char[])
      return ((char[]) array)[index];
    if (array instanceof byte[])
      return ((byte[]) array)[index];
    return array instanceof double[] ? bitsOf(((double[]) array)[index])
                                     : bitsOfBox(Array.get(array, index));
  }

  /** The argument in this slot, as reflection wants it. */
  Object boxAt(int slot, Class<?> type) {
    long value = bits[slot];
    if (type == int.class)
      return (int) value;
    if (type == long.class)
      return value;
    if (type == char.class)
      return (char) value;
    if (type == double.class)
      return Double.longBitsToDouble(value);
    if (type == float.class)
      return Float.intBitsToFloat((int) value);
    if (type == boolean.class)
      return value != 0;
    if (type == byte.class)
      return (byte) value;
    return type == short.class ? (Object) (short) value : references[slot];
  }

  void push(long value, Object reference, int size) {
    if (size > 0)
      set(top++, value, reference);
    if (size > 1)
      set(top++, 0, null);
  }

  void pushInt(int value) {
    set(top++, value, null);
  }

  void pushLong(long value) {
    push(value, null, 2);
  }

  void pushFloat(float value) {
    set(top++, bitsOf(value), null);
  }

  void pushDouble(double value) {
    push(bitsOf(value), null, 2);
  }

  void pushReference(Object reference) {
    set(top++, 0, reference);
  }

  int popInt() {
    return (int) bits[--top];
  }

  long popLong() {
    return bits[top -= 2];
  }

  float popFloat() {
    return Float.intBitsToFloat(popInt());
  }

  double popDouble() {
    return Double.longBitsToDouble(popLong());
  }

  Object popReference() {
    return references[--top];
  }

  void copy(int from, Frame target, int to, int count) {
    System.arraycopy(bits, from, target.bits, to, count);
    System.arraycopy(references, from, target.references, to, count);
  }

  /** Copies the top `count` slots to below the `skipped` ones under them. */
  void duplicate(int count, int skipped) {
    copy(top - count - skipped, this, top - skipped, count + skipped);
    copy(top, this, top - count - skipped, count);
    top += count;
  }
}
