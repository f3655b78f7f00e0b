package patchsieve.compile;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Reads a Job from its input, and writes each patch's Result to the file that it is given. */
public final class Main {
  // Fewer do not pay for a probe's rounds. More might not fit a class's constant pool.
  private static final int FEWEST_COPIES = 4;
  private static final int MOST_COPIES = 2500;

  private Main() {}

  public static void main(String[] arguments) throws IOException {
    Job job = new Job(new DataInputStream(new BufferedInputStream(System.in)));
    WholeFiles whole = new WholeFiles(job);
    for (List<Job.Patch> patches : byFile(job)) {
      for (int at = 0; patches.size() - at >= FEWEST_COPIES; at += MOST_COPIES) {
        try {
          Probe.run(job, whole, patches.subList(at, Math.min(patches.size(), at + MOST_COPIES)));
        } catch (RuntimeException | AssertionError | StackOverflowError crash) {
          crash.printStackTrace(); // Its patches are compiled one by one.
        }
      }
    }
    try (DataOutputStream out =
             new DataOutputStream(new BufferedOutputStream(new FileOutputStream(arguments[0])))) {
      for (Job.Patch patch : job.patches) resultOf(whole, patch).writeTo(out);
    }
    System.exit(0);
  }

  private static Iterable<List<Job.Patch>> byFile(Job job) {
    Map<Path, List<Job.Patch>> groups = new LinkedHashMap<>();
    for (Job.Patch patch : job.patches) {
      if (patch.edits.size() == 1)
        groups.computeIfAbsent(patch.edits.get(0).file, file -> new ArrayList<>()).add(patch);
    }
    return groups.values();
  }

  private static Result resultOf(WholeFiles whole, Job.Patch patch) throws IOException {
    try {
      return patch.result != null ? patch.result : whole.compile(patch);
    } catch (RuntimeException | AssertionError | StackOverflowError crash) {
      crash.printStackTrace();
      return new Result(Result.Kind.UNCLEAR, "");
    }
  }
}
