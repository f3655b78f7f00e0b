package patchsieve.compile;

import com.sun.source.util.JavacTask;
import com.sun.source.util.TaskEvent;
import com.sun.source.util.TaskListener;
import java.io.File;
import java.io.IOException;
import java.io.StringWriter;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import javax.tools.Diagnostic;
import javax.tools.DiagnosticListener;
import javax.tools.FileObject;
import javax.tools.ForwardingJavaFileManager;
import javax.tools.JavaCompiler;
import javax.tools.JavaFileManager;
import javax.tools.JavaFileObject;
import javax.tools.StandardJavaFileManager;
import javax.tools.ToolProvider;

/** The project's own compiler with one step's options, inside this JVM. */
final class Javac {
  /** What one call has done. */
  static final class Call implements TaskListener, DiagnosticListener<JavaFileObject> {
    final List<Diagnostic<? extends JavaFileObject>> errors = new ArrayList<>();
    final Map<String, Output> outputs = new TreeMap<>();
    boolean succeeded;
    boolean ranProcessors;
    boolean changedResources;

    @Override
    public void report(Diagnostic<? extends JavaFileObject> diagnostic) {
      if (diagnostic.getKind() == Diagnostic.Kind.ERROR)
        errors.add(diagnostic);
    }

    @Override
    public void started(TaskEvent event) {
      ranProcessors |= event.getKind() == TaskEvent.Kind.ANNOTATION_PROCESSING_ROUND;
    }

    @Override
    public void finished(TaskEvent event) {}
  }

  private static final JavaCompiler COMPILER = ToolProvider.getSystemJavaCompiler();

  final List<String> options;
  private final Workspace workspace;
  private final StandardJavaFileManager files;
  private Call current = new Call();

  Javac(List<String> options, Workspace workspace) {
    this.options = options;
    this.workspace = workspace;
    // Without a listener of its own, an undecodable source would not show among a call's errors.
    files = COMPILER.getStandardFileManager(each -> current.report(each), Locale.ROOT, null);
  }

  Charset charset() {
    return Charset.forName(options.get(options.lastIndexOf("-encoding") + 1));
  }

  static String describe(Diagnostic<? extends JavaFileObject> error, Path file, long line) {
    String place = file == null ? "" : Paths.get("").toAbsolutePath().relativize(file) + ":";
    return place + (line > 0 ? line + ":" : "") + " error: " + error.getMessage(Locale.ROOT);
  }

  static Path pathOf(FileObject file) {
    return file == null || !"file".equals(file.toUri().getScheme())
        ? null
        : Paths.get(file.toUri()).normalize();
  }

  /** For parsing alone. It reports every error. */
  JavacTask parser(Iterable<? extends JavaFileObject> units, Call call) {
    return (JavacTask) COMPILER.getTask(new StringWriter(), files, call, lenient(), null, units);
  }

  /** The options without -Werror, and without a limit on errors. */
  List<String> lenient() {
    List<String> all = new ArrayList<>(options);
    all.removeIf(option -> option.startsWith("-Werror"));
    all.addAll(Arrays.asList(
        "-Xmaxerrs", "1000000", "-XDshould-stop.ifError=FLOW", "-XDshouldStopPolicyIfError=FLOW"));
    return all;
  }

  Call compile(Collection<Path> sources, List<String> given) throws IOException {
    Call call = current = new Call();
    Map<String, Path> classes = new TreeMap<>();
    Set<Path> resources = new HashSet<>();
    List<File> units = new ArrayList<>();
    for (Path source : sources) units.add(source.toFile());
    JavacTask task = (JavacTask) COMPILER.getTask(new StringWriter(), noting(classes, resources),
        call, given, null, files.getJavaFileObjectsFromFiles(units));
    task.addTaskListener(call);
    call.succeeded = task.call() && call.errors.isEmpty();
    files.flush();
    if (!call.succeeded)
      return call;
    for (Map.Entry<String, Path> each : classes.entrySet()) {
      Path path = each.getValue();
      call.outputs.put(each.getKey(),
          new Output(each.getKey(), path, Files.readAllBytes(path), workspace.original(path)));
    }
    for (Path path : resources) {
      call.changedResources |= !Arrays.equals(
          workspace.original(path), Files.exists(path) ? Files.readAllBytes(path) : null);
    }
    return call;
  }

  private JavaFileManager noting(Map<String, Path> classes, Set<Path> resources) {
    return new ForwardingJavaFileManager<JavaFileManager>(files) {
      @Override
      public JavaFileObject getJavaFileForOutput(Location location, String name,
          JavaFileObject.Kind kind, FileObject sibling) throws IOException {
        JavaFileObject file = super.getJavaFileForOutput(location, name, kind, sibling);
        workspace.willChange(pathOf(file));
        if (kind == JavaFileObject.Kind.CLASS)
          classes.put(name.replace('.', '/'), pathOf(file));
        return file;
      }

      @Override
      public FileObject getFileForOutput(
          Location location, String folder, String name, FileObject sibling) throws IOException {
        FileObject file = super.getFileForOutput(location, folder, name, sibling);
        workspace.willChange(pathOf(file));
        resources.add(pathOf(file));
        return file;
      }
    };
  }
}
