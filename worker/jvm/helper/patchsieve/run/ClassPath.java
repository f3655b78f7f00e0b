package patchsieve.run;

import java.io.IOException;
import java.net.JarURLConnection;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLConnection;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.security.CodeSource;
import java.security.cert.Certificate;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.jar.Manifest;
import patchsieve.code.Wire;

/** The classes that each run loads anew: all on the class path but the test framework's. */
final class ClassPath {
  static final class Entry {
    byte[] bytes;
    CodeSource source;
    Manifest manifest;
    private byte[] guarded;

    synchronized byte[] guarded() {
      if (guarded == null)
        guarded = Guards.add(bytes);
      return guarded;
    }
  }

  // Their loading would be most of a short run, and they keep nothing that a test can see.
  private static final String[] SHARED = {"org/junit/", "junit/", "org/hamcrest/",
      "org/opentest4j/", "org/apiguardian/", "patchsieve/"};

  private final Map<String, Optional<Entry>> entries = new ConcurrentHashMap<>();

  /** By its name with slashes. Null for one that is shared, the JDK's, or not there. */
  Entry find(String name) {
    Optional<Entry> known = entries.get(name);
    if (known == null)
      entries.put(name, known = Optional.ofNullable(read(name)));
    return known.orElse(null);
  }

  private static boolean isShared(String name) {
    for (String prefix : SHARED) {
      if (name.startsWith(prefix))
        return true;
    }
    return false;
  }

  private static Entry read(String name) {
    ClassLoader system = ClassLoader.getSystemClassLoader();
    String file = name + ".class";
    if (name.startsWith("java/") || system.getParent().getResource(file) != null)
      return null;
    URL url = system.getResource(file);
    if (url == null || url.getProtocol().equals("jrt")
        || (isShared(name) && url.getProtocol().equals("jar")))
      return null;
    try {
      Entry entry = new Entry();
      URLConnection connection = url.openConnection();
      entry.bytes = Wire.readAll(connection.getInputStream());
      URL place;
      if (connection instanceof JarURLConnection) {
        entry.manifest = ((JarURLConnection) connection).getManifest();
        place = ((JarURLConnection) connection).getJarFileURL();
      } else {
        Path folder = Paths.get(url.toURI());
        for (int parts = name.split("/").length; parts > 0; --parts) folder = folder.getParent();
        place = folder.toFile().toURI().toURL();
      }
      entry.source = new CodeSource(place, (Certificate[]) null);
      return entry;
    } catch (IOException | URISyntaxException error) {
      throw new IllegalStateException(error);
    }
  }
}
