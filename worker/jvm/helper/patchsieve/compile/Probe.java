package patchsieve.compile;

import com.sun.source.tree.CompilationUnitTree;
import com.sun.source.util.JavacTask;
import com.sun.source.util.SourcePositions;
import com.sun.source.util.Trees;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import javax.tools.Diagnostic;
import javax.tools.JavaFileObject;

/**
 * Compiles the patches that change one method's body all at once, in a file that holds a renamed
 * copy of the method for each. A patch of which that leaves a doubt gets no result.
 */
final class Probe {
  private static final int MOST_ROUNDS = 5;

  private final Javac javac;
  private final Workspace workspace;
  private final Path file;
  private final Outline outline;
  private final List<MethodCopy> copies = new ArrayList<>();

  private Probe(Javac javac, Workspace workspace, Path file, String text) throws IOException {
    this.javac = javac;
    this.workspace = workspace;
    this.file = file;
    outline = new Outline(javac, text);
  }

  /** The patches have one edit each, all to the same file. */
  static void run(Job job, WholeFiles whole, List<Job.Patch> patches) throws IOException {
    Job.Edit edit = patches.get(0).edits.get(0);
    Javac javac = whole.compilerOf(edit);
    WholeFiles.Control control = whole.controlOf(edit);
    String text = decode(javac, whole.workspace.original(edit.file));
    if (control == null || !control.compilesAlone || text == null
        || javac.options.stream().anyMatch(option -> option.startsWith("-Xplugin")))
      return;
    Probe probe = new Probe(javac, whole.workspace, edit.file, text);
    probe.makeCopies(patches);
    probe.parseEach();
    Map<String, Output> classes = probe.isolate();
    // A warning may depend on the method's name or on the rest of its class.
    if (!job.linesMatter && javac.options.stream().noneMatch(each -> each.startsWith("-Werror")))
      Transplant.apply(probe.copies, classes, control.classes);
  }

  private static String decode(Javac javac, byte[] bytes) {
    try {
      return bytes == null ? null
                           : javac.charset().newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
    } catch (CharacterCodingException undecodable) {
      return null;
    }
  }

  private void makeCopies(List<Job.Patch> patches) throws IOException {
    String old = outline.text;
    Set<Outline.Method> controlled = new HashSet<>();
    for (Job.Patch patch : patches) {
      String now = decode(javac, patch.edits.get(0).applyTo(workspace.original(file)));
      if (now == null || now.contains(MethodCopy.SUFFIX))
        continue;
      int most = Math.min(old.length(), now.length());
      int head = 0;
      int tail = 0;
      while (head < most && old.charAt(head) == now.charAt(head)) ++head;
      while (head + tail < most
          && old.charAt(old.length() - 1 - tail) == now.charAt(now.length() - 1 - tail))
        ++tail;
      Outline.Method method = outline.around(head, old.length() - tail);
      if (method == null)
        continue;
      if (controlled.add(method))
        add(null, method, old.substring(method.begin, method.end));
      add(patch, method, now.substring(method.begin, method.end + now.length() - old.length()));
    }
    copies.sort(Comparator.comparingInt(copy -> copy.method.begin));
  }

  private void add(Job.Patch patch, Outline.Method method, String text) {
    copies.add(new MethodCopy(patch, method, text, copies.size()));
  }

  // A syntax error would throw the parser off for the copies after it.
  private void parseEach() throws IOException {
    if (copies.isEmpty())
      return;
    List<JavaFileObject> units = new ArrayList<>();
    for (MethodCopy copy : copies) units.add(Outline.unitOf(units.size(), copy.alone()));
    Javac.Call call = new Javac.Call();
    JavacTask task = javac.parser(units, call);
    Iterable<? extends CompilationUnitTree> trees = task.parse();
    SourcePositions positions = Trees.instance(task).getSourcePositions();
    Map<JavaFileObject, List<Diagnostic<? extends JavaFileObject>>> errors =
        new IdentityHashMap<>();
    for (Diagnostic<? extends JavaFileObject> error : call.errors)
      errors.computeIfAbsent(error.getSource(), unit -> new ArrayList<>()).add(error);
    Map<MethodCopy, String> dropped = new HashMap<>();
    int next = 0;
    for (CompilationUnitTree tree : trees) {
      List<Diagnostic<? extends JavaFileObject>> own = errors.get(units.get(next));
      MethodCopy copy = copies.get(next++);
      if (own == null) {
        if (!copy.rename(tree, positions))
          dropped.put(copy, null);
      } else {
        // The rest of the file may close these.
        boolean isOpen = own.stream().anyMatch(
            error -> error.getCode().matches(".*unclosed\\.(comment|text\\.block)"));
        dropped.put(copy, isOpen ? null : describe(own.get(0), copy, 1));
      }
    }
    drop(dropped);
  }

  // Some errors hide others, so it takes rounds. Returns the classes of the copies that are left.
  private Map<String, Output> isolate() throws IOException {
    for (int round = 0; round < MOST_ROUNDS && !copies.isEmpty(); ++round) {
      TreeMap<Long, MethodCopy> owners = new TreeMap<>();
      Javac.Call call;
      try {
        workspace.write(file, weave(owners).getBytes(javac.charset()));
        call = javac.compile(Collections.singleton(file), javac.lenient());
      } finally {
        workspace.restore();
      }
      if (call.succeeded)
        return call.outputs;
      Map<MethodCopy, String> dropped = new HashMap<>();
      for (Diagnostic<? extends JavaFileObject> error : call.errors) {
        Map.Entry<Long, MethodCopy> owner = owners.floorEntry(error.getPosition());
        if (owner == null || owner.getValue() == null
            || !file.equals(Javac.pathOf(error.getSource())))
          continue;
        MethodCopy copy = owner.getValue();
        // A class has room for only so many constants.
        boolean isOwn = !error.getCode().contains("limit.pool");
        if (!dropped.containsKey(copy))
          dropped.put(copy, isOwn ? describe(error, copy, copy.firstLine) : null);
      }
      if (dropped.isEmpty())
        break;
      drop(dropped);
    }
    copies.clear();
    return Collections.emptyMap();
  }

  private String weave(Map<Long, MethodCopy> owners) {
    StringBuilder text = new StringBuilder();
    int taken = 0;
    int counted = 0;
    long line = 1;
    for (MethodCopy copy : copies) {
      text.append(outline.text, taken, copy.method.end);
      taken = copy.method.end;
      for (; counted < text.length(); ++counted) line += text.charAt(counted) == '\n' ? 1 : 0;
      copy.firstLine = line;
      owners.put((long) text.length(), copy);
      owners.put((long) text.append(copy.renamed).length(), null);
    }
    return text.append(outline.text, taken, outline.text.length()).toString();
  }

  private String describe(Diagnostic<? extends JavaFileObject> error, MethodCopy copy, long first) {
    return Javac.describe(error, file, copy.method.line + error.getLineNumber() - first)
        .replace(copy.suffix, "");
  }

  // Each has its error, or null. If the unpatched copy is among them, the copying is at fault.
  private void drop(Map<MethodCopy, String> dropped) {
    Set<Outline.Method> unfit = new HashSet<>();
    for (MethodCopy copy : dropped.keySet()) {
      if (copy.patch == null)
        unfit.add(copy.method);
    }
    dropped.forEach((copy, error) -> {
      if (error != null && !unfit.contains(copy.method))
        copy.patch.result = new Result(Result.Kind.ERROR, error);
    });
    copies.removeIf(copy -> dropped.containsKey(copy) || unfit.contains(copy.method));
  }
}
