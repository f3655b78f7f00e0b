package patchsieve.compile;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import javax.tools.Diagnostic;
import javax.tools.JavaFileObject;

/** Compiles a patch's files as they are, and then the sources that its declarations may affect. */
final class WholeFiles {
  /** An unpatched file's compilation, which has given the build's own classes. */
  static final class Control {
    final Map<String, Output> classes;
    /** Otherwise it needs the other sources of its step. */
    final boolean compilesAlone;

    Control(Map<String, Output> classes, boolean compilesAlone) {
      this.classes = classes;
      this.compilesAlone = compilesAlone;
    }
  }

  final Workspace workspace = new Workspace();
  private final Job job;
  private final List<Javac> compilers = new ArrayList<>();
  private final Map<Path, Control> controls = new HashMap<>();

  WholeFiles(Job job) {
    this.job = job;
    for (Job.Step step : job.steps) compilers.add(new Javac(step.options, workspace));
  }

  Javac compilerOf(Job.Edit edit) {
    return compilers.get(edit.step);
  }

  /** Null where the build's classes cannot be made again here, as when it rewrites them. */
  Control controlOf(Job.Edit edit) throws IOException {
    if (controls.containsKey(edit.file))
      return controls.get(edit.file);
    Control control = null;
    if (workspace.original(edit.file) == null) {
      control = new Control(Collections.emptyMap(), true);
    } else if (job.steps.get(edit.step).isHere) {
      control = tryControl(edit, true);
      if (control == null)
        control = tryControl(edit, false);
    }
    controls.put(edit.file, control);
    return control;
  }

  Result compile(Job.Patch patch) throws IOException {
    for (Job.Edit edit : patch.edits) {
      if (controlOf(edit) == null)
        return new Result(Result.Kind.UNCLEAR, "");
    }
    try {
      for (Job.Edit edit : patch.edits) {
        byte[] original = workspace.original(edit.file);
        workspace.write(edit.file, edit.applyTo(original == null ? new byte[0] : original));
      }
      return compileSteps(patch);
    } finally {
      workspace.restore();
    }
  }

  private Control tryControl(Job.Edit edit, boolean alone) throws IOException {
    Javac javac = compilerOf(edit);
    try {
      Set<Path> sources = new LinkedHashSet<>(Collections.singleton(edit.file));
      if (!alone)
        sources.addAll(otherSources(edit.step));
      Javac.Call call = javac.compile(sources, javac.options);
      boolean isSame = call.succeeded && !call.changedResources && !(alone && call.ranProcessors)
          && Result.of(call.outputs.values(), false).changesNothing();
      return isSame ? new Control(call.outputs, alone) : null;
    } finally {
      workspace.restore();
    }
  }

  private List<Path> otherSources(int step) throws IOException {
    List<Path> sources = new ArrayList<>();
    for (Path source : job.steps.get(step).sources) {
      if (!job.compilesOnlyEdited && workspace.original(source) != null)
        sources.add(source);
    }
    return sources;
  }

  private Result compileSteps(Job.Patch patch) throws IOException {
    Map<String, Output> outputs = new TreeMap<>();
    ApiChange change = new ApiChange();
    for (int step = 0; step < job.steps.size(); ++step) {
      Set<Path> sources = new LinkedHashSet<>();
      for (Job.Edit edit : patch.edits) {
        if (edit.step != step)
          continue;
        sources.add(edit.file);
        if (!controlOf(edit).compilesAlone)
          sources.addAll(otherSources(step));
      }
      addDependents(step, change, sources);
      for (boolean isDue = !sources.isEmpty(); isDue;
          isDue = addDependents(step, change, sources)) {
        if (!job.steps.get(step).isHere)
          return new Result(Result.Kind.UNKNOWN_DEPENDENTS, "");
        Javac.Call call = compilers.get(step).compile(sources, compilers.get(step).options);
        if (!call.succeeded || call.changedResources)
          return failureOf(call);
        outputs.putAll(call.outputs);
        call.outputs.values().forEach(change::add);
      }
    }
    if (change.isVisible() && !job.knowsDependents)
      return new Result(Result.Kind.UNKNOWN_DEPENDENTS, "");
    for (Job.Edit edit : patch.edits) {
      // Whether the old file would stay is the build's affair.
      for (String name : controlOf(edit).classes.keySet()) {
        if (!outputs.containsKey(name) && !name.matches(".*\\$\\d.*"))
          return new Result(Result.Kind.REMOVES_CLASS, "");
      }
    }
    return Result.of(outputs.values(), job.linesMatter);
  }

  private boolean addDependents(int step, ApiChange change, Set<Path> sources) throws IOException {
    if (change.isEmpty())
      return false;
    boolean added = false;
    for (Path source : otherSources(step)) {
      if (change.mayReach(new String(workspace.original(source), StandardCharsets.ISO_8859_1)))
        added |= sources.add(source);
    }
    return added;
  }

  private static Result failureOf(Javac.Call call) {
    // Whether an undecodable character stops the build depends on javac's version and its caller.
    if (call.errors.isEmpty() || call.errors.get(0).getCode().contains("unmappable"))
      return new Result(Result.Kind.UNCLEAR, "");
    Diagnostic<? extends JavaFileObject> error = call.errors.get(0);
    return new Result(Result.Kind.ERROR,
        Javac.describe(error, Javac.pathOf(error.getSource()), error.getLineNumber()));
  }
}
