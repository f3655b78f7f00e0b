package patchsieve.runner;

import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.management.ManagementFactory;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.charset.StandardCharsets;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;

/**
 * An agent for each JVM under a project's own test runner. It notes how classes from folders were
 * run, in fields that end in NUL and start with a tag; see suite/junit_runner.cc.
 */
public final class RunnerSpy implements ClassFileTransformer {
  private final Properties atStart = (Properties) System.getProperties().clone();
  private final Map<ClassLoader, List<String>> fieldsByLoader = new IdentityHashMap<>();

  private RunnerSpy() {}

  public static void premain(String file, Instrumentation instrumentation) {
    RunnerSpy spy = new RunnerSpy();
    Runtime.getRuntime().addShutdownHook(new Thread(() -> spy.appendTo(file)));
    instrumentation.addTransformer(spy);
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> old, ProtectionDomain domain, byte[] bytes) {
    URL source = domain == null || domain.getCodeSource() == null
        ? null
        : domain.getCodeSource().getLocation();
    if (loader == null || name == null || source == null || !source.getProtocol().equals("file")
        || !new File(pathOf(source)).isDirectory())
      return null;
    synchronized (this) {
      if (!fieldsByLoader.containsKey(loader))
        fieldsByLoader.put(loader, settingsOf(loader));
      fieldsByLoader.get(loader).add("C" + name.replace('/', '.'));
    }
    return null;
  }

  // By now the runner has set what it wants, and no test has run.
  private List<String> settingsOf(ClassLoader loader) {
    List<String> fields = new ArrayList<>();
    fields.add("J" + System.getProperty("java.home"));
    fields.add("D" + new File("").getAbsolutePath());
    for (String entry : classPathOf(loader)) fields.add("K" + entry);
    for (String name : System.getProperties().stringPropertyNames()) {
      if (!System.getProperty(name).equals(atStart.getProperty(name)))
        fields.add("P" + name + "=" + System.getProperty(name));
    }
    System.getenv().forEach((name, value) -> fields.add("E" + name + "=" + value));
    if (System.getProperty("sun.java.command", "").contains("org.apache.tools.ant."))
      fields.add("H");
    return fields;
  }

  private static List<String> classPathOf(ClassLoader loader) {
    List<String> entries = new ArrayList<>();
    if (loader == null)
      return entries;
    if (loader == ClassLoader.getSystemClassLoader()) {
      entries.add(System.getProperty("java.class.path"));
      return entries;
    }
    if (loader instanceof URLClassLoader) {
      for (URL url : ((URLClassLoader) loader).getURLs()) entries.add(pathOf(url));
    } else {
      try {
        entries.add((String) loader.getClass().getMethod("getClasspath").invoke(loader));
      } catch (ReflectiveOperationException notAnts) {
        return entries;
      }
    }
    entries.addAll(classPathOf(loader.getParent()));
    return entries;
  }

  private static String pathOf(URL url) {
    try {
      return new File(url.toURI()).getPath();
    } catch (URISyntaxException | IllegalArgumentException unescaped) {
      return url.getPath();
    }
  }

  private void appendTo(String file) {
    Map<ClassLoader, List<String>> all;
    synchronized (this) {
      all = new IdentityHashMap<>(fieldsByLoader);
      all.replaceAll((loader, fields) -> new ArrayList<>(fields));
    }
    StringBuilder text = new StringBuilder();
    all.forEach((loader, fields) -> {
      boolean asserts = asserts(loader, fields.get(fields.size() - 1).substring(1));
      for (String flag : ManagementFactory.getRuntimeMXBean().getInputArguments())
        fields.add("A" + flag);
      if (asserts)
        fields.add("A-ea");
      for (String field : fields) text.append(field).append('\0');
    });
    try (OutputStream out = new FileOutputStream(file, true)) {
      out.write(text.toString().getBytes(StandardCharsets.UTF_8));
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  // Surefire turns assertions on in the loader, and not by a flag.
  private static boolean asserts(ClassLoader loader, String className) {
    try {
      return Class.forName(className, false, loader).desiredAssertionStatus();
    } catch (ClassNotFoundException | LinkageError closed) {
      return false;
    }
  }
}
