package patchsieve.capture;

import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.IincInsnNode;
import org.objectweb.asm.tree.IntInsnNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.LookupSwitchInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.TableSwitchInsnNode;
import org.objectweb.asm.tree.TypeInsnNode;
import org.objectweb.asm.tree.VarInsnNode;
import patchsieve.code.Code;

/**
 * Tries bytecode out on a shadow heap, the JDK's too. So a call is pure where it proves to be. An
 * instruction that is Opaque has popped its operands at most.
 */
final class Interpreter {
  static final int RETURNS = -1;
  static final int THROWS = -2;
  private static final int DEEPEST = 24;
  // A search in a long text must count, or a patch too slow for its test could follow a quick one.
  private static final int CHARACTERS_OF_STEP = 64;
  private static final List<String> QUICK_METHODS =
      Arrays.asList("length", "isEmpty", "charAt", "codePointAt");

  final ShadowHeap heap = new ShadowHeap();
  /** Instructions so far, and the count at which a call becomes Opaque. */
  int steps;
  int mostSteps;

  private final Linker linker;
  private final Code patched;
  private final List<Code> calls = new ArrayList<>();

  /** `patched` takes its namesake's place. */
  Interpreter(Linker linker, Code patched) {
    this.linker = linker;
    this.patched = patched;
  }

  /** Returns the next instruction. With RETURNS or THROWS, the value stays on the stack. */
  int step(Class<?> owner, Code code, int at, Frame frame) throws Opaque {
    ++steps;
    AbstractInsnNode node = code.instructions[at];
    int opcode = node.getOpcode();
    if (opcode >= Opcodes.IFEQ && opcode <= Opcodes.RETURN)
      return jump(code, at, frame);
    if (opcode == Opcodes.IFNULL || opcode == Opcodes.IFNONNULL)
      return (frame.popReference() == null) == (opcode == Opcodes.IFNULL) ? code.targets[at][0]
                                                                          : at + 1;
    if (opcode == Opcodes.ATHROW && code.caught[at].isEmpty()
        && frame.references[frame.top - 1] != null)
      return THROWS;
    try {
      if (opcode >= Opcodes.GETSTATIC) {
        useObjects(owner, node, frame);
      } else if (opcode == Opcodes.IINC) {
        int slot = ((IincInsnNode) node).var;
        frame.bits[slot] = (int) frame.bits[slot] + ((IincInsnNode) node).incr;
      } else if (opcode >= Opcodes.IADD) {
        Arithmetic.apply(opcode, frame);
      } else {
        move(owner, node, frame);
      }
    } catch (ReflectiveOperationException | RuntimeException | LinkageError wouldThrow) {
      throw Opaque.INSTANCE;
    }
    return at + 1;
  }

  static int resultSize(Code code, int at) {
    int opcode = code.instructions[at].getOpcode();
    if (opcode == Opcodes.RETURN)
      return 0;
    return opcode == Opcodes.LRETURN || opcode == Opcodes.DRETURN ? 2 : 1;
  }

  private static int jump(Code code, int at, Frame frame) throws Opaque {
    AbstractInsnNode node = code.instructions[at];
    int opcode = node.getOpcode();
    int[] targets = code.targets[at];
    if (opcode >= Opcodes.IRETURN)
      return RETURNS;
    if (opcode == Opcodes.GOTO)
      return targets[0];
    if (opcode == Opcodes.LOOKUPSWITCH)
      return targets[1 + ((LookupSwitchInsnNode) node).keys.indexOf(frame.popInt())];
    if (opcode == Opcodes.TABLESWITCH) {
      TableSwitchInsnNode table = (TableSwitchInsnNode) node;
      int key = frame.popInt();
      return targets[key < table.min || key > table.max ? 0 : 1 + key - table.min];
    }
    if (opcode > Opcodes.GOTO)
      throw Opaque.INSTANCE;
    int order;
    if (opcode >= Opcodes.IF_ACMPEQ) {
      order = frame.popReference() == frame.popReference() ? 0 : 1;
    } else {
      int b = opcode >= Opcodes.IF_ICMPEQ ? frame.popInt() : 0;
      order = Integer.compare(frame.popInt(), b);
    }
    // They come in pairs, of which the second is the opposite: ==, <, and >.
    int kind = (opcode - Opcodes.IFEQ) % 6;
    boolean holds = kind < 2 ? order == 0 : kind < 4 ? order < 0 : order > 0;
    return holds == (kind % 2 == 0) ? targets[0] : at + 1;
  }

  private void move(Class<?> owner, AbstractInsnNode node, Frame frame)
      throws Opaque, ReflectiveOperationException {
    int opcode = node.getOpcode();
    if (opcode <= Opcodes.LDC) {
      pushConstant(owner, node, frame);
    } else if (opcode <= Opcodes.ALOAD) {
      int slot = ((VarInsnNode) node).var;
      frame.push(frame.bits[slot], frame.references[slot],
          opcode == Opcodes.LLOAD || opcode == Opcodes.DLOAD ? 2 : 1);
    } else if (opcode <= Opcodes.SALOAD) {
      HeapAccess.load(heap, frame, opcode);
    } else if (opcode <= Opcodes.ASTORE) {
      int size = opcode == Opcodes.LSTORE || opcode == Opcodes.DSTORE ? 2 : 1;
      frame.copy(frame.top -= size, frame, ((VarInsnNode) node).var, size);
    } else if (opcode <= Opcodes.SASTORE) {
      HeapAccess.store(heap, frame, opcode);
    } else if (opcode <= Opcodes.POP2) {
      frame.top -= 1 + opcode - Opcodes.POP;
    } else if (opcode <= Opcodes.DUP2_X2) {
      frame.duplicate(1 + (opcode - Opcodes.DUP) / 3, (opcode - Opcodes.DUP) % 3);
    } else {
      frame.duplicate(1, 1); // SWAP
      --frame.top;
    }
  }

  private void pushConstant(Class<?> owner, AbstractInsnNode node, Frame frame)
      throws Opaque, ClassNotFoundException {
    int opcode = node.getOpcode();
    Object constant = opcode == Opcodes.LDC ? ((LdcInsnNode) node).cst : null;
    if (constant instanceof String) {
      frame.pushReference(((String) constant).intern());
    } else if (constant instanceof Type) {
      frame.pushReference(linker.classOf(node, ((Type) constant).getInternalName(), owner));
    } else if (constant != null) {
      frame.push(Frame.bitsOfBox(constant), null,
          constant instanceof Long || constant instanceof Double ? 2 : 1);
    } else if (opcode >= Opcodes.BIPUSH) {
      frame.pushInt(((IntInsnNode) node).operand);
    } else if (opcode >= Opcodes.DCONST_0) {
      frame.pushDouble(opcode - Opcodes.DCONST_0);
    } else if (opcode >= Opcodes.FCONST_0) {
      frame.pushFloat(opcode - Opcodes.FCONST_0);
    } else if (opcode >= Opcodes.LCONST_0) {
      frame.pushLong(opcode - Opcodes.LCONST_0);
    } else if (opcode >= Opcodes.ICONST_M1) {
      frame.pushInt(opcode - Opcodes.ICONST_0);
    } else if (opcode == Opcodes.ACONST_NULL) {
      frame.pushReference(null);
    }
  }

  private void useObjects(Class<?> owner, AbstractInsnNode node, Frame frame)
      throws Opaque, ReflectiveOperationException {
    int opcode = node.getOpcode();
    if (node instanceof FieldInsnNode) {
      FieldInsnNode field = (FieldInsnNode) node;
      HeapAccess.field(heap, frame, field, linker.fieldOf(field, owner));
    } else if (node instanceof MethodInsnNode) {
      call(owner, (MethodInsnNode) node, frame);
    } else if (node instanceof TypeInsnNode) {
      useType(opcode, linker.classOf(node, ((TypeInsnNode) node).desc, owner), frame);
    } else if (opcode == Opcodes.NEWARRAY) {
      Class<?> element = HeapAccess.primitive(((IntInsnNode) node).operand);
      frame.pushReference(HeapAccess.newArray(heap, element, frame.popInt()));
    } else if (opcode == Opcodes.ARRAYLENGTH) {
      frame.pushInt(HeapAccess.lengthOf(frame.popReference()));
    } else {
      throw Opaque.INSTANCE;
    }
  }

  private void useType(int opcode, Class<?> type, Frame frame)
      throws Opaque, ReflectiveOperationException {
    if (opcode == Opcodes.NEW) {
      frame.pushReference(heap.noteMade(linker.allocate(type)));
    } else if (opcode == Opcodes.ANEWARRAY) {
      frame.pushReference(HeapAccess.newArray(heap, type, frame.popInt()));
    } else if (opcode == Opcodes.INSTANCEOF) {
      frame.pushInt(type.isInstance(frame.popReference()) ? 1 : 0);
    } else {
      type.cast(frame.references[frame.top - 1]);
    }
  }

  private void call(Class<?> user, MethodInsnNode node, Frame frame)
      throws Opaque, ReflectiveOperationException {
    int opcode = node.getOpcode();
    int sizes = Type.getArgumentsAndReturnSizes(node.desc);
    int count = (sizes >> 2) - (opcode == Opcodes.INVOKESTATIC ? 1 : 0);
    frame.top -= count;
    Object receiver = opcode == Opcodes.INVOKESTATIC ? null : frame.references[frame.top];
    if (opcode != Opcodes.INVOKESTATIC && receiver == null)
      throw Opaque.INSTANCE;
    Linker.Target target = linker.targetOf(node, user,
        receiver == null || opcode == Opcodes.INVOKESPECIAL ? null : receiver.getClass());
    boolean holdsNew = false;
    for (int n = 0; n < count; ++n) holdsNew |= heap.isMade(frame.references[frame.top + n]);
    if (target.pure != null && !holdsNew) {
      if (receiver instanceof String && !QUICK_METHODS.contains(node.name))
        steps += ((String) receiver).length() / CHARACTERS_OF_STEP;
      frame.push(Frame.bitsOfBox(callForReal(target, receiver, frame)), null, sizes & 3);
    } else if (Modifier.isNative(target.code.method.access)) {
      if (node.name.equals("fillInStackTrace"))
        heap.noteTrace(receiver, calls);
      frame.push(0, HeapAccess.callNative(heap, frame, target.owner, node), sizes & 3);
    } else {
      boolean isPatched = target.code.owner.equals(patched.owner)
          && node.name.equals(patched.method.name) && node.desc.equals(patched.method.desc);
      interpret(target.owner, isPatched ? patched : target.code, frame, count);
    }
  }

  private static Object callForReal(Linker.Target target, Object receiver, Frame frame)
      throws ReflectiveOperationException {
    Class<?>[] types = target.pure.getParameterTypes();
    Object[] arguments = new Object[types.length];
    int slot = frame.top + (receiver == null ? 0 : 1);
    for (int n = 0; n < types.length; ++n) {
      arguments[n] = frame.boxAt(slot, types[n]);
      slot += types[n] == long.class || types[n] == double.class ? 2 : 1;
    }
    return target.pure.invoke(receiver, arguments);
  }

  private void interpret(Class<?> owner, Code code, Frame caller, int count) throws Opaque {
    if (code.size() == 0 || calls.size() == DEEPEST)
      throw Opaque.INSTANCE;
    Frame frame = new Frame(code.method.maxLocals + code.method.maxStack + 1);
    caller.copy(caller.top, frame, 0, count);
    frame.top = code.method.maxLocals;
    int at = 0;
    calls.add(code);
    try {
      for (int next; (next = step(owner, code, at, frame)) != RETURNS; at = next) {
        if (next == THROWS || steps > mostSteps)
          throw Opaque.INSTANCE;
      }
    } finally {
      calls.remove(calls.size() - 1);
    }
    int size = resultSize(code, at);
    frame.copy(frame.top - size, caller, caller.top, size);
    caller.top += size;
  }
}
