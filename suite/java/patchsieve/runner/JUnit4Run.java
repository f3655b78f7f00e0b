package patchsieve.runner;

import org.junit.runner.Description;
import org.junit.runner.Request;
import org.junit.runner.Result;
import org.junit.runner.Runner;
import org.junit.runner.manipulation.Filter;
import org.junit.runner.manipulation.NoTestsRemainException;
import org.junit.runner.notification.Failure;
import org.junit.runner.notification.RunListener;
import org.junit.runner.notification.RunNotifier;
import org.junit.runner.notification.StoppedByUserException;

/** Runs a class of JUnit 3 or 4 as JUnitCore does. */
final class JUnit4Run extends RunListener {
  private final Report report;
  private final RunNotifier notifier = new RunNotifier();

  private JUnit4Run(Report report) {
    this.report = report;
  }

  static void run(Class<?> type, Report report) {
    Runner runner = Request.aClass(type).getRunner();
    RunNotifier notifier = new JUnit4Run(report).listen();
    try {
      if (report.skipsAny())
        filterOf(report).apply(runner);
      notifier.fireTestRunStarted(runner.getDescription());
      runner.run(notifier);
      notifier.fireTestRunFinished(new Result());
    } catch (NoTestsRemainException | StoppedByUserException nothingLeft) {
      // The report has all that counts.
    }
  }

  @Override
  public void testStarted(Description test) {
    report.started();
  }

  @Override
  public void testFailure(Failure failure) {
    report.failed(methodOf(failure.getDescription()), failure.getException());
    if (report.isOver())
      notifier.pleaseStop();
  }

  private RunNotifier listen() {
    notifier.addListener(this);
    return notifier;
  }

  // Description.getMethodName came with JUnit 4.6.
  private static String methodOf(Description test) {
    String name = test.getDisplayName();
    int open = name.lastIndexOf('(');
    return open > 0 && name.endsWith(")") ? name.substring(0, open) : null;
  }

  private static Filter filterOf(Report report) {
    return new Filter() {
      @Override
      public boolean shouldRun(Description test) {
        return test.isSuite() ? test.getChildren().stream().anyMatch(this::shouldRun)
                              : !report.skips(methodOf(test));
      }

      @Override
      public String describe() {
        return "the tests that count";
      }
    };
  }
}
