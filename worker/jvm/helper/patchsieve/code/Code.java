package patchsieve.code;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.commons.AnalyzerAdapter;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FieldInsnNode;
import org.objectweb.asm.tree.IincInsnNode;
import org.objectweb.asm.tree.IntInsnNode;
import org.objectweb.asm.tree.InvokeDynamicInsnNode;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.LineNumberNode;
import org.objectweb.asm.tree.LookupSwitchInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.MultiANewArrayInsnNode;
import org.objectweb.asm.tree.TableSwitchInsnNode;
import org.objectweb.asm.tree.TryCatchBlockNode;
import org.objectweb.asm.tree.TypeInsnNode;
import org.objectweb.asm.tree.VarInsnNode;

/** A method's real instructions, numbered from 0, with what follows from them. */
public final class Code {
  public final String owner;
  public final MethodNode method;
  public final AbstractInsnNode[] instructions;
  /** Where each instruction may jump to, a switch's default first, and then its handlers. */
  public final int[][] targets;
  /** The types that each instruction's handlers catch; empty where it has none. */
  public final String[] caught;
  public final BitSet lineStarts = new BitSet();

  private String[] texts;
  private Object[][] statementLocals;
  private BitSet[] live;

  public Code(String owner, MethodNode method) {
    this.owner = owner;
    this.method = method;
    List<AbstractInsnNode> real = new ArrayList<>();
    Map<LabelNode, Integer> places = new IdentityHashMap<>();
    for (AbstractInsnNode node : method.instructions) {
      if (node instanceof LabelNode)
        places.put((LabelNode) node, real.size());
      if (node instanceof LineNumberNode)
        lineStarts.set(real.size());
      if (node.getOpcode() >= 0)
        real.add(node);
    }
    instructions = real.toArray(new AbstractInsnNode[0]);
    targets = new int[instructions.length][];
    caught = new String[instructions.length];
    for (int at = 0; at < instructions.length; ++at) {
      List<LabelNode> labels = jumpsOf(instructions[at]);
      caught[at] = "";
      for (TryCatchBlockNode block : method.tryCatchBlocks) {
        if (at < places.get(block.start) || at >= places.get(block.end))
          continue;
        labels.add(block.handler);
        caught[at] += block.type + ";";
      }
      targets[at] = new int[labels.size()];
      for (int n = 0; n < labels.size(); ++n) targets[at][n] = places.get(labels.get(n));
    }
  }

  public int size() {
    return instructions.length;
  }

  /** The instruction and its operands, but for where it jumps. */
  public String text(int at) {
    if (texts == null)
      texts = new String[size()];
    if (texts[at] == null)
      texts[at] = instructions[at].getOpcode() + " " + operandsOf(instructions[at]);
    return texts[at];
  }

  /** Equal for methods that differ at most in debug information. */
  public String canonical() {
    StringBuilder text = new StringBuilder();
    for (int at = 0; at < size(); ++at) {
      text.append(text(at).length()).append(' ').append(text(at)).append(caught[at]);
      for (int target : targets[at]) text.append('>').append(target);
      text.append('\n');
    }
    return text.toString();
  }

  /**
   * The verifier's types of the locals, by slot. Null unless the operand stack is empty there and
   * all objects are initialized.
   */
  public Object[] localsAtStatement(int at) {
    if (statementLocals != null)
      return statementLocals[at];
    statementLocals = new Object[size()][];
    AnalyzerAdapter types =
        new AnalyzerAdapter(owner, method.access, method.name, method.desc, null);
    int next = 0;
    for (AbstractInsnNode node : method.instructions) {
      if (node.getOpcode() == Opcodes.JSR)
        break;
      if (node.getOpcode() >= 0 && types.locals != null && types.stack.isEmpty()
          && types.locals.stream().allMatch(Code::isInitialized))
        statementLocals[next] = types.locals.toArray();
      if (node.getOpcode() >= 0)
        ++next;
      node.accept(types);
    }
    return statementLocals[at];
  }

  /** The slots whose present values may still be read, before this instruction. */
  public BitSet liveAt(int at) {
    if (live != null)
      return live[at];
    live = new BitSet[size() + 1];
    Arrays.setAll(live, n -> new BitSet());
    for (boolean changed = true; changed;) {
      changed = false;
      for (int n = size() - 1; n >= 0; --n) {
        BitSet now = liveBefore(n);
        changed |= !now.equals(live[n]);
        live[n] = now;
      }
    }
    return live[at];
  }

  private BitSet liveBefore(int at) {
    AbstractInsnNode node = instructions[at];
    int opcode = node.getOpcode();
    boolean goesOn = opcode != Opcodes.GOTO && opcode != Opcodes.ATHROW
        && (opcode < Opcodes.TABLESWITCH || opcode > Opcodes.RETURN);
    BitSet slots = goesOn ? (BitSet) live[at + 1].clone() : new BitSet();
    if (node instanceof VarInsnNode)
      slots.set(((VarInsnNode) node).var, opcode < Opcodes.ISTORE);
    if (node instanceof IincInsnNode)
      slots.set(((IincInsnNode) node).var);
    for (int target : targets[at]) slots.or(live[target]);
    return slots;
  }

  private static boolean isInitialized(Object type) {
    return type instanceof String
        || (type instanceof Integer && !type.equals(Opcodes.UNINITIALIZED_THIS));
  }

  private static List<LabelNode> jumpsOf(AbstractInsnNode node) {
    List<LabelNode> labels = new ArrayList<>();
    if (node instanceof JumpInsnNode) {
      labels.add(((JumpInsnNode) node).label);
    } else if (node instanceof TableSwitchInsnNode) {
      labels.add(((TableSwitchInsnNode) node).dflt);
      labels.addAll(((TableSwitchInsnNode) node).labels);
    } else if (node instanceof LookupSwitchInsnNode) {
      labels.add(((LookupSwitchInsnNode) node).dflt);
      labels.addAll(((LookupSwitchInsnNode) node).labels);
    }
    return labels;
  }

  private static String operandsOf(AbstractInsnNode node) {
    switch (node.getType()) {
      case AbstractInsnNode.INT_INSN:
        return String.valueOf(((IntInsnNode) node).operand);
      case AbstractInsnNode.VAR_INSN:
        return String.valueOf(((VarInsnNode) node).var);
      case AbstractInsnNode.TYPE_INSN:
        return ((TypeInsnNode) node).desc;
      case AbstractInsnNode.FIELD_INSN:
        FieldInsnNode field = (FieldInsnNode) node;
        return field.owner + "." + field.name + " " + field.desc;
      case AbstractInsnNode.METHOD_INSN:
        MethodInsnNode call = (MethodInsnNode) node;
        return call.owner + "." + call.name + call.desc;
      case AbstractInsnNode.INVOKE_DYNAMIC_INSN:
        InvokeDynamicInsnNode site = (InvokeDynamicInsnNode) node;
        StringBuilder text = new StringBuilder(site.name + site.desc + site.bsm);
        for (Object each : site.bsmArgs)
          text.append(' ').append(each.toString().length()).append(' ').append(each);
        return text.toString();
      case AbstractInsnNode.LDC_INSN:
        return ((LdcInsnNode) node).cst.getClass().getName() + " " + ((LdcInsnNode) node).cst;
      case AbstractInsnNode.IINC_INSN:
        return ((IincInsnNode) node).var + " " + ((IincInsnNode) node).incr;
      case AbstractInsnNode.TABLESWITCH_INSN:
        return ((TableSwitchInsnNode) node).min + " " + ((TableSwitchInsnNode) node).max;
      case AbstractInsnNode.LOOKUPSWITCH_INSN:
        return ((LookupSwitchInsnNode) node).keys.toString();
      case AbstractInsnNode.MULTIANEWARRAY_INSN:
        return ((MultiANewArrayInsnNode) node).desc + ((MultiANewArrayInsnNode) node).dims;
      default:
        return "";
    }
  }
}
