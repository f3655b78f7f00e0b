package patchsieve.runner;

import java.io.File;
import java.io.IOException;
import java.lang.reflect.Modifier;
import java.net.URISyntaxException;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;

/** Finds the test classes in the folders of the class path. None is initialized. */
final class TestFinder {
  // A build tool brings these itself. Each is a class, its jar, and a class and jar beside it.
  private static final String[][] PLATFORM_JARS = {
      {"org.junit.platform.launcher.Launcher", "junit-platform-launcher",
          "org.junit.platform.commons.JUnitException", "junit-platform-commons"},
      {"org.junit.platform.engine.TestEngine", "junit-platform-engine",
          "org.junit.platform.commons.JUnitException", "junit-platform-commons"},
      {"org.junit.jupiter.engine.JupiterTestEngine", "junit-jupiter-engine",
          "org.junit.jupiter.api.Test", "junit-jupiter-api"}};

  private TestFinder() {}

  /** Lines of a kind and a value: a framework and its class, or `jar`, `lacks` or `broken`. */
  static String list(Globs wanted) throws IOException {
    StringBuilder lines = new StringBuilder();
    boolean usesPlatform = false;
    for (String name : classNames()) {
      if (!wanted.isEmpty() && !wanted.match(name))
        continue;
      try {
        Class<?> type = Class.forName(name, false, ClassLoader.getSystemClassLoader());
        Framework framework = Framework.of(type);
        if (framework == null || !standsAlone(type, !wanted.isEmpty()))
          continue;
        usesPlatform |= framework == Framework.PLATFORM;
        addLine(lines, framework.toString(), name);
      } catch (ClassNotFoundException | LinkageError | SecurityException unloadable) {
        // A folder may hold classes for optional libraries, or other folders of the class path.
        if (name.contains("Test") && !unloadable.toString().contains("wrong name"))
          addLine(lines, "broken", name + " (" + unloadable + ")");
      }
    }
    for (String[] jar : usesPlatform ? PLATFORM_JARS : new String[0][]) {
      if (Framework.exists(jar[0]))
        continue;
      File beside = new File(jarOf(jar[2]).replace(jar[3], jar[1]));
      addLine(
          lines, beside.isFile() ? "jar" : "lacks", beside.isFile() ? beside.getPath() : jar[1]);
    }
    return lines.toString();
  }

  private static void addLine(StringBuilder lines, String kind, String value) {
    lines.append("\n[patchsieve] ").append(kind).append(' ').append(value).append('\n');
  }

  private static boolean standsAlone(Class<?> type, boolean isNamed) {
    Class<?> outer = type.getEnclosingClass();
    if (outer == null)
      return isNamed || type.getName().endsWith("Test") || !Framework.onlyGathers(type);
    return Modifier.isStatic(type.getModifiers()) && type.getName().endsWith("Test")
        && !Framework.runsNested(outer);
  }

  private static Set<String> classNames() throws IOException {
    Set<String> names = new TreeSet<>();
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
      Path folder = Paths.get(entry).toAbsolutePath();
      if (!Files.isDirectory(folder))
        continue;
      try (Stream<Path> files = Files.walk(folder, FileVisitOption.FOLLOW_LINKS)) {
        files.map(file -> folder.relativize(file).toString())
            .filter(path -> path.endsWith(".class") && !path.contains("-"))
            .forEach(path -> names.add(path.substring(0, path.lastIndexOf('.')).replace('/', '.')));
      }
    }
    return names;
  }

  private static String jarOf(String className) {
    try {
      Class<?> type = Class.forName(className);
      return new File(type.getProtectionDomain().getCodeSource().getLocation().toURI()).getPath();
    } catch (ClassNotFoundException | URISyntaxException absent) {
      return "";
    }
  }
}
