package patchsieve.compile;

import java.nio.file.Path;

/** A class file that javac has written. */
final class Output {
  /** With slashes. */
  final String name;
  final Path path;
  final byte[] bytes;
  /** As the unpatched build left it, or null. */
  final byte[] old;

  Output(String name, Path path, byte[] bytes, byte[] old) {
    this.name = name;
    this.path = path;
    this.bytes = bytes;
    this.old = old;
  }
}
