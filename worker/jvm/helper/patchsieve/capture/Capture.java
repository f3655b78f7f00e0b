package patchsieve.capture;

import java.io.DataOutputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.objectweb.asm.Opcodes;
import patchsieve.code.Site;

/**
 * One run's followers. At each visit of a site, their regions and the leader's are tried out, and
 * those that would do something else leave. Then the leader's code runs for real.
 */
public final class Capture {
  /** The order is that of kWhyAlone in worker/jvm/warm_run.cc. */
  private enum Cause { CHANGE, NOT_CAPTURABLE, EFFECTS, COST, CONCURRENCY }

  // What a trial costs beside its instructions, in their units.
  private static final int STEPS_OF_TRIAL = 12;

  private static final class Follower {
    int patch;
    Variant variant;
    long steps;
    boolean hasLeft;
  }

  private static final class Post {
    Site site;
    Variant leader;
    final List<Follower> followers = new ArrayList<>();
    final Map<Integer, BitSet> live = new HashMap<>();
    int visits;
  }

  private final Linker linker;
  private final long budget;
  private final Map<Integer, Post> posts = new HashMap<>();
  private final List<int[]> departures = new ArrayList<>();
  private final BitSet reached = new BitSet();
  private volatile int followers;
  private volatile long nanoseconds;

  /** `budget` is the instructions that one follower may cost. */
  public Capture(Linker.Classes classes, long budget) {
    linker = new Linker(classes);
    this.budget = budget;
  }

  /** `leader` is null where the site is only watched. */
  public void addSite(int index, Site site, Variant leader) {
    Post post = new Post();
    post.site = site;
    post.leader = leader;
    posts.put(index, post);
  }

  /** Without a variant it leaves as soon as one of its sites is reached. */
  public void addFollower(int patch, int[] sites, Variant variant) {
    Follower follower = new Follower();
    follower.patch = patch;
    follower.variant = variant != null && canFollow(posts.get(sites[0]), variant) ? variant : null;
    for (int site : sites) posts.get(site).followers.add(follower);
    ++followers;
  }

  public int followers() {
    return followers;
  }

  public long nanoseconds() {
    return nanoseconds;
  }

  /** Returns whether `compare` must follow. `isAlone` says that no other thread can interfere. */
  public synchronized boolean arrive(int site, boolean isAlone) {
    Post post = posts.get(site);
    reached.set(site);
    ++post.visits;
    if (post.visits > 1 && isAlone)
      return !post.followers.isEmpty();
    for (Follower follower : post.followers) {
      if (follower.variant == null)
        leave(follower, site, Cause.NOT_CAPTURABLE, 0);
      if (!isAlone)
        leave(follower, site, Cause.CONCURRENCY, 0);
    }
    post.followers.removeIf(follower -> follower.hasLeft);
    return !post.followers.isEmpty();
  }

  public synchronized void compare(int site, Frame locals, ClassLoader loader)
      throws ClassNotFoundException {
    long start = System.nanoTime();
    Post post = posts.get(site);
    Class<?> owner = loader.loadClass(post.site.owner.replace('/', '.'));
    List<List<Object>> changes = new ArrayList<>();
    changes.add(post.leader.tryOut(linker, owner, locals, place -> liveAt(post, place)));
    int share = (post.leader.steps + STEPS_OF_TRIAL) / post.followers.size();
    for (Follower follower : post.followers) {
      List<Object> change =
          follower.variant.tryOut(linker, owner, locals, place -> liveAt(post, place));
      follower.steps += follower.variant.steps + STEPS_OF_TRIAL + share;
      int number = change == null ? -1 : changes.indexOf(change);
      if (change == null) {
        leave(follower, site, Cause.EFFECTS, 0);
      } else if (number != 0) {
        leave(follower, site, Cause.CHANGE, number < 0 ? changes.size() : number);
        if (number < 0)
          changes.add(change);
      } else if (follower.steps > budget) {
        leave(follower, site, Cause.COST, 0);
      }
    }
    post.followers.removeIf(follower -> follower.hasLeft);
    nanoseconds += System.nanoTime() - start;
  }

  public synchronized void writeTo(DataOutputStream out) throws IOException {
    out.writeInt(reached.cardinality());
    for (int site : reached.stream().toArray()) out.writeInt(site);
    out.writeInt(departures.size());
    for (int[] departure : departures) {
      for (int field : departure) out.writeInt(field);
    }
  }

  // The hook passes only the locals that are set in the leader.
  private static boolean canFollow(Post post, Variant variant) {
    Object[] locals =
        post.leader == null ? null : post.leader.code.localsAtStatement(post.site.begin);
    return locals != null
        && variant.liveAt(post.site.begin)
               .stream()
               .allMatch(slot -> slot < locals.length && !Opcodes.TOP.equals(locals[slot]));
  }

  // A local counts if any of the class may read it, be it only at the next visit.
  private static BitSet liveAt(Post post, int place) {
    return post.live.computeIfAbsent(place, each -> {
      BitSet slots = (BitSet) post.leader.liveAt(place).clone();
      for (Follower follower : post.followers) slots.or(follower.variant.liveAt(place));
      return slots;
    });
  }

  private void leave(Follower follower, int site, Cause cause, int change) {
    if (follower.hasLeft)
      return;
    follower.hasLeft = true;
    --followers;
    departures.add(
        new int[] {follower.patch, site, posts.get(site).visits, cause.ordinal(), change});
  }
}
