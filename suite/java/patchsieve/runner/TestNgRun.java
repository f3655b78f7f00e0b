package patchsieve.runner;

import java.util.ArrayList;
import java.util.List;
import org.testng.IMethodInstance;
import org.testng.ITestNGListener;
import org.testng.ITestResult;
import org.testng.TestListenerAdapter;
import org.testng.TestNG;

/** Runs a class with TestNG's own runner, which writes no reports here. */
final class TestNgRun extends TestListenerAdapter {
  private final Report report;

  private TestNgRun(Report report) {
    this.report = report;
  }

  static void run(Class<?> type, Report report) {
    TestNG runner = new TestNG(false);
    runner.setVerbose(0);
    runner.setTestClasses(new Class<?>[] {type});
    runner.addListener((ITestNGListener) new TestNgRun(report));
    if (report.skipsAny()) {
      runner.setMethodInterceptor((methods, context) -> {
        List<IMethodInstance> kept = new ArrayList<>(methods);
        kept.removeIf(each -> report.skips(each.getMethod().getMethodName()));
        return kept;
      });
    }
    runner.run();
  }

  @Override
  public void onTestStart(ITestResult result) {
    report.started();
  }

  @Override
  public void onTestFailure(ITestResult result) {
    report.failed(result.getMethod().getMethodName(), result.getThrowable());
  }

  @Override
  public void onConfigurationFailure(ITestResult result) {
    report.failed(null, result.getThrowable());
  }
}
