package patchsieve.compile;

import java.io.DataInputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.List;
import patchsieve.code.Wire;

/** Patches to compile, and how the project's build would; worker/jvm/compilation.cc writes it. */
final class Job {
  /** One call of javac. */
  static final class Step {
    final List<String> options;
    final List<Path> sources = new ArrayList<>();
    /** Whether its JDK and folder are those of this JVM. */
    final boolean isHere;

    Step(DataInputStream in) throws IOException {
      options = Wire.readTexts(in);
      for (String source : Wire.readTexts(in)) sources.add(Paths.get(source));
      isHere = Wire.readFlag(in);
    }
  }

  static final class Edit {
    final Path file;
    final int step;
    private final int offset;
    private final int length;
    private final byte[] text;

    Edit(DataInputStream in) throws IOException {
      file = Paths.get(Wire.readText(in));
      step = in.readInt();
      offset = in.readInt();
      length = in.readInt();
      text = Wire.readBytes(in);
    }

    byte[] applyTo(byte[] original) {
      byte[] bytes = new byte[original.length - length + text.length];
      System.arraycopy(original, 0, bytes, 0, offset);
      System.arraycopy(text, 0, bytes, offset, text.length);
      System.arraycopy(original, offset + length, bytes, offset + text.length,
          original.length - offset - length);
      return bytes;
    }
  }

  static final class Patch {
    final List<Edit> edits = new ArrayList<>();
    Result result;
  }

  /** The build compiles no file that has not changed. */
  final boolean compilesOnlyEdited;
  /** The steps name all that the build would compile, whatever the patch. */
  final boolean knowsDependents;
  /** Some code asks for the lines of stack frames. */
  final boolean linesMatter;
  final List<Step> steps = new ArrayList<>();
  final List<Patch> patches = new ArrayList<>();

  Job(DataInputStream in) throws IOException {
    compilesOnlyEdited = Wire.readFlag(in);
    knowsDependents = Wire.readFlag(in);
    linesMatter = Wire.readFlag(in);
    for (int left = in.readInt(); left > 0; --left) steps.add(new Step(in));
    for (int left = in.readInt(); left > 0; --left) {
      Patch patch = new Patch();
      for (int edits = in.readInt(); edits > 0; --edits) patch.edits.add(new Edit(in));
      patches.add(patch);
    }
  }
}
