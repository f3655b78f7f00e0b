package patchsieve.runner;

import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.util.Arrays;
import java.util.List;

/**
 * Lists or runs test classes with the project's own framework. suite/jvm_test.cc reads its output.
 *
 * <pre>
 * list GLOB...
 * all|first CLASS SKIPPED_GLOB...   runs every test, or stops at the first failure
 * </pre>
 */
public final class Main {
  private Main() {}

  public static void main(String[] arguments) throws IOException {
    // A test may replace or close System.out.
    PrintStream out = new PrintStream(new FileOutputStream(FileDescriptor.out), false, "UTF-8");
    PrintStream usual = System.out;
    List<String> rest = Arrays.asList(arguments).subList(1, arguments.length);
    if (arguments[0].equals("list")) {
      out.print(TestFinder.list(new Globs(rest)));
      out.flush();
      System.exit(0);
    }
    Report report = run(ClassLoader.getSystemClassLoader(), rest, arguments[0].equals("first"));
    String text = report.toString();
    usual.flush();
    out.print(text);
    out.flush();
    System.exit(report.get() == null ? 0 : 1);
  }

  /** The words are the class and the globs of tests to leave out. */
  public static Report run(ClassLoader loader, List<String> words, boolean stopsEarly) {
    Report report = new Report(words.get(0), new Globs(words.subList(1, words.size())), stopsEarly);
    try {
      Class<?> tests = Class.forName(words.get(0), false, loader);
      Framework framework = Framework.of(tests);
      if (framework == null)
        throw new IllegalStateException("it holds no tests any more");
      framework.run(tests, report);
    } catch (Throwable failure) {
      report.failed(null, failure);
    }
    return report;
  }
}
