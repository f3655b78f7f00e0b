package patchsieve.run;

import java.io.DataOutputStream;
import java.io.IOException;
import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import patchsieve.capture.Capture;
import patchsieve.capture.Frame;
import patchsieve.code.Wire;

/** One request's run, on a thread and a class loader of its own. */
final class Run {
  /** The order is that of WarmRun::End in worker/jvm/warm_run.h. */
  private enum End { PASSED, FAILED, STOPPED, TIMED_OUT }

  private static final int GRACE_MILLIS = 100;
  private static final int MOST_CAUSES = 20;
  // A JVM's first captures load their classes, which is no cause for a fresh JVM.
  private static final int TELLING_MILLIS = 200;

  /** This JVM is no longer like a fresh one. */
  volatile boolean isTainted;
  /** A fresh JVM might have given another result, or reached sites unseen. */
  volatile boolean isDoubtful;

  private final Request request;
  private final Capture capture;
  private final GlobalState state;
  private final RunLoader loader;
  private final Map<String, Integer> classSites = new HashMap<>();
  private final Set<String> patchedClasses = new HashSet<>();
  private volatile String report;
  private volatile Throwable failure;
  private End end;
  private long millis;

  Run(Request request, Weaver weaver, ClassPath classPath, GlobalState state)
      throws ClassNotFoundException {
    this.request = request;
    this.state = state;
    capture = weaver.captureOf(request);
    loader = new RunLoader(classPath, weaver.classesOf(request), this);
    request.sites.forEach((index, site) -> {
      patchedClasses.add(site.owner);
      if (site.method.isEmpty())
        classSites.put(site.owner, index);
    });
  }

  int definedClasses() {
    return loader.defined();
  }

  void execute(Method runner) throws InterruptedException {
    state.restore();
    Hook.reset(this, request.sites.isEmpty() ? 0 : request.sites.lastKey() + 1);
    Thread thread = new Thread(() -> runTests(runner), "main");
    thread.setContextClassLoader(loader);
    long start = System.nanoTime();
    thread.start();
    end = await(thread, start);
    if (thread.isAlive()) {
      Hook.stops = true;
      thread.interrupt();
    } else {
      isDoubtful |= report == null || isOfThisJvm(failure) || mayHaveFailedByCaptures();
    }
    for (Thread left : state.addedThreads()) {
      if (!isTainted)
        left.join(left == thread ? GRACE_MILLIS : GRACE_MILLIS / 10);
      isTainted |= left.isAlive();
    }
  }

  void writeTo(DataOutputStream out) throws IOException {
    out.writeInt(end.ordinal());
    out.writeInt(isDoubtful ? 1 : 0);
    out.writeInt(isTainted ? 1 : 0);
    out.writeInt((int) millis);
    Wire.writeText(out, report == null ? "" : report);
    capture.writeTo(out);
  }

  /** Returns whether the site's locals are wanted. */
  boolean arrive(int site) {
    try {
      // JUnit runs a test with a timeout on a second thread, for which the first one waits.
      int threads = Thread.currentThread().getName().equals("Time-limited test") ? 2 : 1;
      boolean wantsLocals = capture.arrive(site, state.addedThreadCount() <= threads);
      Hook.quiet[site] = !wantsLocals;
      return wantsLocals;
    } catch (VirtualMachineError exhausted) {
      isDoubtful = true;
      throw exhausted;
    }
  }

  void compare(int site, Frame locals) {
    try {
      capture.compare(site, locals, loader);
    } catch (ClassNotFoundException | RuntimeException | Error unfinished) {
      isDoubtful = Hook.quiet[site] = true;
    }
  }

  void loads(String className) {
    if (classSites.containsKey(className))
      capture.arrive(classSites.get(className), true);
  }

  /** The unpatched class is used by some other way than this run's loader. */
  void readsClass(String className) {
    if (patchedClasses.contains(className))
      isDoubtful = true;
  }

  private void runTests(Method runner) {
    try {
      Object result = runner.invoke(null, loader, request.words, true);
      failure = (Throwable) ((Supplier<?>) result).get();
      report = result.toString();
    } catch (ReflectiveOperationException | RuntimeException | Error wrecked) {
      isTainted = true;
    }
  }

  private End await(Thread thread, long start) throws InterruptedException {
    for (;;) {
      thread.join(GRACE_MILLIS / 10);
      millis = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start - capture.nanoseconds());
      if (!thread.isAlive())
        return failure == null ? End.PASSED : End.FAILED;
      if (millis > request.limitMillis)
        return End.TIMED_OUT;
      if (millis > request.patienceMillis && capture.followers() < 2)
        return End.STOPPED;
    }
  }

  // A test may keep time by itself. The unpatched run's failure is compared with the baseline's.
  private boolean mayHaveFailedByCaptures() {
    long captureMillis = TimeUnit.NANOSECONDS.toMillis(capture.nanoseconds());
    return failure != null && !request.isRoot
        && captureMillis > Math.max(TELLING_MILLIS, millis / 10);
  }

  // These depend on the JVM's stack, heap, classes or speed, which are not a fresh one's.
  private boolean isOfThisJvm(Throwable thrown) {
    for (int n = 0; thrown != null && n < MOST_CAUSES; ++n, thrown = thrown.getCause()) {
      isTainted |= thrown instanceof OutOfMemoryError || thrown instanceof NoClassDefFoundError;
      if (thrown instanceof VirtualMachineError
          || (thrown instanceof LinkageError && !(thrown instanceof ExceptionInInitializerError))
          || thrown.getClass().getName().matches(".*Timed?[Oo]ut.*")
          || (thrown instanceof AssertionError
              && String.valueOf(thrown.getMessage()).contains(" timeout of ")))
        return true;
    }
    return false;
  }
}
