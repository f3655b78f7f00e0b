package patchsieve.run;

import java.io.DataInputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import patchsieve.code.Site;
import patchsieve.code.Wire;

/** One test class for one class of patches; worker/jvm/warm_run.cc writes it. */
final class Request {
  static final class Follower {
    int patch;
    int[] sites;
    /** A class file with its one method, or empty where it cannot be captured. */
    byte[] method;
  }

  /** Names the shared build, whose patches and sites never change. */
  final String build;
  /** For the test runner. */
  final List<String> words;
  /** After these the run is stopped, unless it waits for several patches. */
  final int patienceMillis;
  final int limitMillis;
  final long stepBudget;
  final boolean isRoot;
  final TreeMap<Integer, Site> sites = new TreeMap<>();
  /** The leader's, by their names with slashes. */
  final Map<String, byte[]> classes = new HashMap<>();
  final List<Follower> followers = new ArrayList<>();

  Request(DataInputStream in) throws IOException {
    build = Wire.readText(in);
    words = Wire.readTexts(in);
    patienceMillis = in.readInt();
    limitMillis = in.readInt();
    stepBudget = in.readInt();
    isRoot = Wire.readFlag(in);
    for (int left = in.readInt(); left > 0; --left)
      sites.put(in.readInt(), Site.parse(Wire.readText(in)));
    for (int left = in.readInt(); left > 0; --left)
      classes.put(Wire.readText(in), Wire.readBytes(in));
    for (int left = in.readInt(); left > 0; --left) {
      Follower follower = new Follower();
      follower.patch = in.readInt();
      follower.sites = new int[in.readInt()];
      for (int n = 0; n < follower.sites.length; ++n) follower.sites[n] = in.readInt();
      follower.method = Wire.readBytes(in);
      followers.add(follower);
    }
  }
}
