package patchsieve.runner;

import junit.framework.AssertionFailedError;
import junit.framework.Test;
import junit.framework.TestCase;
import junit.framework.TestResult;
import junit.framework.TestSuite;

/** Runs a class where the project has only JUnit 3. */
final class JUnit3Run extends TestResult {
  private final Report report;

  private JUnit3Run(Report report) {
    this.report = report;
  }

  static void run(Class<?> type, Report report) throws ReflectiveOperationException {
    Test tests = Framework.hasSuiteMethod(type) ? (Test) type.getMethod("suite").invoke(null)
                                                : new TestSuite(type);
    tests.run(new JUnit3Run(report));
  }

  @Override
  protected void run(TestCase test) {
    if (report.skips(test.getName()))
      return;
    report.started();
    super.run(test);
  }

  @Override
  public synchronized void addError(Test test, Throwable failure) {
    report.failed(test instanceof TestCase ? ((TestCase) test).getName() : null, failure);
    if (report.isOver())
      stop();
  }

  @Override
  public synchronized void addFailure(Test test, AssertionFailedError failure) {
    addError(test, failure);
  }
}
