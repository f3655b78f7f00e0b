package patchsieve.runner;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.function.Supplier;

/** What one class's tests have done. It supplies the first failure, or null. */
public final class Report implements Supplier<Throwable> {
  private static final String MARK = "\n[patchsieve] ";
  private static final int MOST_TRACE_LINES = 12;
  private static final int MOST_LINE_LENGTH = 300;

  private final String className;
  private final Globs skipped;
  private final boolean stopsEarly;
  private final StringBuilder failedNames = new StringBuilder();
  private Throwable first;
  private int started;

  Report(String className, Globs skipped, boolean stopsEarly) {
    this.className = className;
    this.skipped = skipped;
    this.stopsEarly = stopsEarly;
  }

  boolean skipsAny() {
    return !skipped.isEmpty();
  }

  boolean skips(String method) {
    return method != null && skipped.match(nameOf(method));
  }

  synchronized boolean isOver() {
    return stopsEarly && first != null;
  }

  synchronized void started() {
    ++started;
  }

  /** Without a method, the class failed as a whole. */
  synchronized void failed(String method, Throwable failure) {
    if (skips(method))
      return;
    if (first == null)
      first = failure == null ? new AssertionError("no cause") : failure;
    failedNames.append(MARK).append("failed ").append(nameOf(method));
  }

  @Override
  public synchronized Throwable get() {
    return first;
  }

  /** Only a run that came to its end prints the last line. */
  @Override
  public synchronized String toString() {
    StringBuilder text = new StringBuilder(failedNames);
    int lines = 0;
    for (String line : first == null ? new String[0] : traceOf(first).split("[\r\n]+")) {
      if (isFrameOfRunner(line) || ++lines > MOST_TRACE_LINES)
        continue;
      text.append(MARK).append("trace ").append(line, 0, Math.min(line.length(), MOST_LINE_LENGTH));
    }
    return text.append(MARK).append("ran ").append(started).append('\n').toString();
  }

  private String nameOf(String method) {
    return method == null ? className
                          : className + "::" + method.replace('\n', ' ').replace('\r', ' ');
  }

  private static boolean isFrameOfRunner(String line) {
    return line.startsWith("\tat ")
        && (line.contains("junit.") || line.contains(".reflect.") || line.contains("patchsieve.")
            || line.contains("org.testng."));
  }

  private static String traceOf(Throwable failure) {
    StringWriter text = new StringWriter();
    try {
      failure.printStackTrace(new PrintWriter(text));
      return text.toString();
    } catch (RuntimeException | Error inPatchedCode) {
      return failure.getClass().getName();
    }
  }
}
