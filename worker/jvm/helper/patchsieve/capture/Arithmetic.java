package patchsieve.capture;

import org.objectweb.asm.Opcodes;

/** The instructions from IADD to DCMPG but IINC, which only compute on the operands. */
final class Arithmetic {
  private Arithmetic() {}

  static void apply(int opcode, Frame frame) throws Opaque {
    if (opcode >= Opcodes.LCMP) {
      frame.pushInt(compare(opcode, frame));
    } else if (opcode >= Opcodes.I2L) {
      convert(opcode, frame);
    } else if (opcode >= Opcodes.ISHL) {
      bitwise(opcode, frame);
    } else if ((opcode - Opcodes.IADD) % 4 < 2) {
      integral(opcode, frame);
    } else {
      floating(opcode, frame);
    }
  }

  // An int's result is the low half of the long's.
  private static void integral(int opcode, Frame frame) throws Opaque {
    boolean isLong = (opcode - Opcodes.IADD) % 4 == 1;
    int operation = isLong ? opcode - 1 : opcode;
    long b = isLong ? frame.popLong() : frame.popInt();
    long a = operation == Opcodes.INEG ? 0 : isLong ? frame.popLong() : frame.popInt();
    if (b == 0 && (operation == Opcodes.IDIV || operation == Opcodes.IREM))
      throw Opaque.INSTANCE;
    long result = a - b;
    if (operation == Opcodes.IADD)
      result = a + b;
    if (operation == Opcodes.IMUL)
      result = a * b;
    if (operation == Opcodes.IDIV)
      result = a / b;
    if (operation == Opcodes.IREM)
      result = a % b;
    frame.push(isLong ? result : (int) result, null, isLong ? 2 : 1);
  }

  // A double has over twice a float's digits, so rounding twice gives the float's own result.
  private static void floating(int opcode, Frame frame) {
    boolean isDouble = (opcode - Opcodes.IADD) % 4 == 3;
    int operation = isDouble ? opcode - 1 : opcode;
    double b = isDouble ? frame.popDouble() : frame.popFloat();
    double a = operation == Opcodes.FNEG ? 0 : isDouble ? frame.popDouble() : frame.popFloat();
    double result = -b;
    if (operation == Opcodes.FADD)
      result = a + b;
    if (operation == Opcodes.FSUB)
      result = a - b;
    if (operation == Opcodes.FMUL)
      result = a * b;
    if (operation == Opcodes.FDIV)
      result = a / b;
    if (operation == Opcodes.FREM)
      result = a % b;
    frame.push(
        isDouble ? Frame.bitsOf(result) : Frame.bitsOf((float) result), null, isDouble ? 2 : 1);
  }

  private static void bitwise(int opcode, Frame frame) {
    boolean isLong = (opcode - Opcodes.ISHL) % 2 == 1;
    int operation = isLong ? opcode - 1 : opcode;
    long b = isLong && operation >= Opcodes.IAND ? frame.popLong() : frame.popInt();
    long a = isLong ? frame.popLong() : frame.popInt();
    int distance = (int) b & (isLong ? 63 : 31);
    long result = a ^ b;
    if (operation == Opcodes.ISHL)
      result = a << distance;
    if (operation == Opcodes.ISHR)
      result = a >> distance;
    if (operation == Opcodes.IUSHR)
      result = (isLong ? a : a & 0xffffffffL) >>> distance;
    if (operation == Opcodes.IAND)
      result = a & b;
    if (operation == Opcodes.IOR)
      result = a | b;
    frame.push(isLong ? result : (int) result, null, isLong ? 2 : 1);
  }

  private static void convert(int opcode, Frame frame) {
    if (opcode >= Opcodes.I2B) {
      int value = frame.popInt();
      frame.pushInt(opcode == Opcodes.I2B ? (byte) value
              : opcode == Opcodes.I2C     ? (char) value
                                          : (short) value);
      return;
    }
    // Each of int, long, float and double has an opcode for each of the other three.
    int from = (opcode - Opcodes.I2L) / 3;
    int other = (opcode - Opcodes.I2L) % 3;
    int to = other < from ? other : other + 1;
    long whole = from == 0 ? frame.popInt() : from == 1 ? frame.popLong() : 0;
    double real = from == 2 ? frame.popFloat() : from == 3 ? frame.popDouble() : 0;
    if (to == 0)
      frame.pushInt(from < 2 ? (int) whole : (int) real);
    if (to == 1)
      frame.pushLong(from < 2 ? whole : (long) real);
    if (to == 2)
      frame.pushFloat(from < 2 ? (float) whole : (float) real);
    if (to == 3)
      frame.pushDouble(from < 2 ? (double) whole : real);
  }

  private static int compare(int opcode, Frame frame) {
    if (opcode == Opcodes.LCMP) {
      long b = frame.popLong();
      return Long.compare(frame.popLong(), b);
    }
    double b = opcode < Opcodes.DCMPL ? frame.popFloat() : frame.popDouble();
    double a = opcode < Opcodes.DCMPL ? frame.popFloat() : frame.popDouble();
    if (a == b)
      return 0;
    return a > b || (!(a < b) && (opcode == Opcodes.FCMPG || opcode == Opcodes.DCMPG)) ? 1 : -1;
  }
}
