package patchsieve.runner;

import java.util.Optional;
import org.junit.platform.engine.FilterResult;
import org.junit.platform.engine.TestExecutionResult;
import org.junit.platform.engine.TestSource;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.engine.support.descriptor.MethodSource;
import org.junit.platform.launcher.Launcher;
import org.junit.platform.launcher.LauncherDiscoveryRequest;
import org.junit.platform.launcher.PostDiscoveryFilter;
import org.junit.platform.launcher.TestExecutionListener;
import org.junit.platform.launcher.TestIdentifier;
import org.junit.platform.launcher.TestPlan;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

/** Runs a class on the JUnit Platform, as JUnit 5's are. */
final class PlatformRun implements TestExecutionListener {
  private final Report report;
  private boolean isPlanned;

  private PlatformRun(Report report) {
    this.report = report;
  }

  static void run(Class<?> type, Report report) {
    PostDiscoveryFilter filter =
        test -> FilterResult.includedIf(!report.skips(methodOf(test.getSource())));
    LauncherDiscoveryRequest request = LauncherDiscoveryRequestBuilder.request()
                                           .selectors(DiscoverySelectors.selectClass(type))
                                           .filters(filter)
                                           .build();
    Launcher launcher = LauncherFactory.create();
    PlatformRun listener = new PlatformRun(report);
    launcher.execute(request, listener);
    if (!listener.isPlanned && !report.skipsAny())
      throw new IllegalStateException("no test engine on the class path takes this class");
  }

  @Override
  public void testPlanExecutionStarted(TestPlan plan) {
    isPlanned = plan.getRoots().stream().anyMatch(engine -> !plan.getChildren(engine).isEmpty());
  }

  @Override
  public void executionStarted(TestIdentifier test) {
    if (test.isTest())
      report.started();
  }

  @Override
  public void executionFinished(TestIdentifier test, TestExecutionResult result) {
    if (result.getStatus() == TestExecutionResult.Status.FAILED)
      report.failed(methodOf(test.getSource()), result.getThrowable().orElse(null));
  }

  private static String methodOf(Optional<TestSource> source) {
    return source.filter(MethodSource.class ::isInstance)
        .map(each -> ((MethodSource) each).getMethodName())
        .orElse(null);
  }
}
