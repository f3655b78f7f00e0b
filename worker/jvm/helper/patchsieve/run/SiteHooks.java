package patchsieve.run;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.AbstractInsnNode;
import org.objectweb.asm.tree.FrameNode;
import org.objectweb.asm.tree.InsnList;
import org.objectweb.asm.tree.JumpInsnNode;
import org.objectweb.asm.tree.LabelNode;
import org.objectweb.asm.tree.LdcInsnNode;
import org.objectweb.asm.tree.MethodInsnNode;
import org.objectweb.asm.tree.MethodNode;
import org.objectweb.asm.tree.VarInsnNode;
import patchsieve.code.ClassFiles;
import patchsieve.code.Code;
import patchsieve.code.Site;

/** Adds calls of Hook to patched methods. None branches, so the verifier's frames stay right. */
final class SiteHooks {
  private SiteHooks() {}

  /** The sites' methods can then be stopped. With `visits`, the sites report too. */
  static byte[] add(byte[] bytes, Map<Integer, Site> sites, boolean visits) {
    List<String> keys = new ArrayList<>();
    for (Site site : sites.values()) keys.add(site.method);
    List<MethodNode> methods = ClassFiles.parse(bytes, keys::contains).methods;
    for (MethodNode method : methods) {
      Code code = new Code(sites.values().iterator().next().owner, method);
      if (code.size() == 0)
        continue;
      if (visits)
        code.localsAtStatement(0); // It needs the method as it was.
      sites.forEach((index, site) -> {
        if (visits && site.method.equals(ClassFiles.keyOf(method)))
          insert(code, site.begin,
              visit(index, site.end == 0 ? null : code.localsAtStatement(site.begin)));
      });
      for (int at = 0; at < code.size(); ++at) {
        boolean loops = at == 0;
        if (code.instructions[at] instanceof JumpInsnNode)
          loops |= code.targets[at][0] <= at;
        if (loops)
          insert(code, at, call("poll", "()V"));
      }
      method.maxStack += 3;
    }
    return methods.isEmpty() ? bytes : ClassFiles.withMethods(bytes, methods);
  }

  static InsnList call(String name, String descriptor) {
    InsnList list = new InsnList();
    list.add(
        new MethodInsnNode(Opcodes.INVOKESTATIC, "patchsieve/run/Hook", name, descriptor, false));
    return list;
  }

  private static InsnList visit(int site, Object[] locals) {
    InsnList list = new InsnList();
    list.add(new LdcInsnNode(site));
    list.add(new LdcInsnNode(locals == null ? 0 : locals.length));
    list.add(call("arrive", "(II)V"));
    for (int slot = 0; locals != null && slot < locals.length; ++slot) {
      if (Opcodes.TOP.equals(locals[slot]))
        continue;
      Type type = typeOf(locals[slot]);
      list.add(new VarInsnNode(type.getOpcode(Opcodes.ILOAD), slot));
      list.add(new LdcInsnNode(slot));
      list.add(call("local", "(" + type.getDescriptor() + "I)V"));
    }
    list.add(call("visit", "()V"));
    return list;
  }

  private static Type typeOf(Object local) {
    if (Opcodes.INTEGER.equals(local))
      return Type.INT_TYPE;
    if (Opcodes.LONG.equals(local))
      return Type.LONG_TYPE;
    if (Opcodes.FLOAT.equals(local))
      return Type.FLOAT_TYPE;
    return Opcodes.DOUBLE.equals(local) ? Type.DOUBLE_TYPE : Type.getType(Object.class);
  }

  // Frames name an uninitialized object by the label of its NEW, which must stay beside it.
  private static void insert(Code code, int at, InsnList list) {
    AbstractInsnNode node = code.instructions[at];
    if (node.getOpcode() == Opcodes.NEW) {
      LabelNode moved = new LabelNode();
      list.add(moved);
      for (AbstractInsnNode label = node.getPrevious(); label != null && label.getOpcode() < 0;
          label = label.getPrevious()) {
        for (AbstractInsnNode each : code.method.instructions) {
          if (!(each instanceof FrameNode))
            continue;
          Collections.replaceAll(((FrameNode) each).stack, label, moved);
          Collections.replaceAll(((FrameNode) each).local, label, moved);
        }
      }
    }
    code.method.instructions.insertBefore(node, list);
  }
}
