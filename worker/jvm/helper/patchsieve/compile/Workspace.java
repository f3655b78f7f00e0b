package patchsieve.compile;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/** The project's real files, so that javac finds what it would in a build. Changes are undone. */
final class Workspace {
  private final Map<Path, byte[]> originals = new HashMap<>();
  private final Map<Path, FileTime> times = new HashMap<>();
  private final Set<Path> changed = new HashSet<>();

  /** Null where the unpatched project has no such file. */
  byte[] original(Path file) throws IOException {
    if (!originals.containsKey(file)) {
      boolean exists = Files.exists(file);
      originals.put(file, exists ? Files.readAllBytes(file) : null);
      if (exists)
        times.put(file, Files.getLastModifiedTime(file));
    }
    return originals.get(file);
  }

  void willChange(Path file) throws IOException {
    original(file);
    changed.add(file);
  }

  void write(Path file, byte[] bytes) throws IOException {
    willChange(file);
    Files.createDirectories(file.getParent());
    Files.write(file, bytes);
  }

  void restore() throws IOException {
    for (Path file : changed) {
      if (originals.get(file) == null) {
        Files.deleteIfExists(file);
      } else {
        Files.write(file, originals.get(file));
        Files.setLastModifiedTime(file, times.get(file));
      }
    }
    changed.clear();
  }
}
