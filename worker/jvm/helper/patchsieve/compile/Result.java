package patchsieve.compile;

import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.tree.MethodNode;
import patchsieve.code.Alignment;
import patchsieve.code.ClassFiles;
import patchsieve.code.Code;
import patchsieve.code.Site;
import patchsieve.code.Wire;

/** What came of one patch: an error, a reason for a build of its own, or its changed classes. */
final class Result {
  /** The order is that of CompiledPatch::Kind in worker/jvm/compilation.h. */
  enum Kind { COMPILED, ERROR, UNCLEAR, REMOVES_CLASS, UNKNOWN_DEPENDENTS }

  final Kind kind;
  private final String message;
  private final List<Output> classes = new ArrayList<>();
  private final List<Site> sites = new ArrayList<>();
  private final MessageDigest fingerprint;
  private byte[] capturable = {};

  Result(Kind kind, String message) {
    this.kind = kind;
    this.message = message;
    try {
      fingerprint = MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException impossible) {
      throw new AssertionError(impossible);
    }
  }

  static Result of(Collection<Output> outputs, boolean linesMatter) {
    Result result = new Result(Kind.COMPILED, "");
    for (Output output : outputs) {
      if (!Arrays.equals(output.bytes, output.old))
        result.compare(output, linesMatter);
    }
    return result;
  }

  /** For a class in which only this method differs. */
  static Result of(Output output, Code original, Code patched) {
    Result result = new Result(Kind.COMPILED, "");
    if (result.compare(output, original, patched, true))
      result.classes.add(output);
    return result;
  }

  boolean changesNothing() {
    return kind == Kind.COMPILED && sites.isEmpty();
  }

  private void compare(Output output, boolean linesMatter) {
    int known = sites.size();
    byte[] shape = ClassFiles.shapeOf(output.bytes);
    boolean isAlike =
        !linesMatter && output.old != null && Arrays.equals(shape, ClassFiles.shapeOf(output.old));
    if (!isAlike) {
      sites.add(Site.ofClass(output.name));
      fingerprint.update(linesMatter ? output.bytes : shape);
    }
    Map<String, MethodNode> originals = new HashMap<>();
    if (output.old != null) {
      for (MethodNode method : ClassFiles.parse(output.old).methods)
        originals.put(ClassFiles.keyOf(method), method);
    }
    for (MethodNode method : ClassFiles.parse(output.bytes).methods) {
      MethodNode old = originals.get(ClassFiles.keyOf(method));
      compare(output, old == null ? null : new Code(output.name, old),
          new Code(output.name, method), isAlike);
    }
    if (sites.size() > known)
      classes.add(output);
  }

  private boolean compare(Output output, Code original, Code patched, boolean isAlike) {
    String code = patched.canonical();
    if (original != null && code.equals(original.canonical()))
      return false;
    String key = ClassFiles.keyOf(patched.method);
    fingerprint.update((output.name + key + code).getBytes(StandardCharsets.UTF_8));
    // Older class files do not say which locals are set.
    if (!isAlike || ClassFiles.reader(output.bytes).readUnsignedShort(6) < Opcodes.V1_6) {
      sites.add(new Site(output.name, key, 0, 0));
      return true;
    }
    Site site = Alignment.siteOf(original, patched);
    sites.add(site);
    if (original.localsAtStatement(site.begin) != null)
      capturable = ClassFiles.holderOf(output.name, patched.method);
    return true;
  }

  void writeTo(DataOutputStream out) throws IOException {
    out.writeInt(kind.ordinal());
    Wire.writeText(out, message);
    Wire.writeBytes(out, fingerprint.digest());
    Wire.writeBytes(out, sites.size() == 1 ? capturable : new byte[0]);
    out.writeInt(sites.size());
    for (Site site : sites) Wire.writeText(out, site.key());
    out.writeInt(classes.size());
    for (Output output : classes) {
      Wire.writeText(out, output.name);
      Wire.writeText(out, output.path.toString());
      Wire.writeBytes(out, output.bytes);
    }
  }
}
