package patchsieve.run;

import java.io.ByteArrayInputStream;
import java.io.OutputStream;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Properties;
import java.util.TimeZone;

/** The JDK's state that tests often change, as it was when the JVM started. */
final class GlobalState {
  private final TimeZone zone = TimeZone.getDefault();
  private final Locale locale = Locale.getDefault();
  private final Locale display = Locale.getDefault(Locale.Category.DISPLAY);
  private final Locale format = Locale.getDefault(Locale.Category.FORMAT);
  private final Properties properties = (Properties) System.getProperties().clone();
  private final List<Thread> threads = liveThreads();
  private final ThreadGroup root = rootGroup();

  void restore() {
    System.setProperties((Properties) properties.clone());
    TimeZone.setDefault((TimeZone) zone.clone());
    Locale.setDefault(locale);
    Locale.setDefault(Locale.Category.DISPLAY, display);
    Locale.setDefault(Locale.Category.FORMAT, format);
    Thread.setDefaultUncaughtExceptionHandler(null);
    System.setIn(new ByteArrayInputStream(new byte[0]));
    System.setOut(discarding());
    System.setErr(discarding());
  }

  int addedThreadCount() {
    return root.activeCount() - threads.size();
  }

  List<Thread> addedThreads() {
    List<Thread> added = liveThreads();
    added.removeAll(threads);
    return added;
  }

  private static PrintStream discarding() {
    return new PrintStream(new OutputStream() {
      @Override
      public void write(int value) {}

      @Override
      public void write(byte[] bytes, int from, int count) {}
    });
  }

  private static ThreadGroup rootGroup() {
    ThreadGroup group = Thread.currentThread().getThreadGroup();
    while (group.getParent() != null) group = group.getParent();
    return group;
  }

  private static List<Thread> liveThreads() {
    Thread[] all = new Thread[2 * rootGroup().activeCount()];
    return new ArrayList<>(Arrays.asList(all).subList(0, rootGroup().enumerate(all)));
  }
}
