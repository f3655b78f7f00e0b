package patchsieve.code;

/**
 * The one region in which a patched method differs from the original. Both versions of it are
 * entered only at their start, with an empty operand stack, and all code outside is the same.
 */
public final class Alignment {
  private final Code original;
  private final Code patched;
  private final int growth;
  private int begin;
  private int end; // In the original.

  private Alignment(Code original, Code patched, int begin, int end) {
    this.original = original;
    this.patched = patched;
    this.growth = patched.size() - original.size();
    this.begin = begin;
    this.end = end;
  }

  /** Widened to whole lines, so that the patches of a line share a site. */
  public static Site siteOf(Code original, Code patched) {
    Alignment region = new Alignment(original, patched, 0, original.size());
    while (region.begin < Math.min(original.size(), patched.size()) - 1
        && region.isSame(region.begin, region.begin))
      ++region.begin;
    while (region.end > region.begin && region.end + region.growth > region.begin
        && region.isSame(region.end - 1, region.end - 1 + region.growth))
      --region.end;
    int stray = region.begin;
    do {
      region.include(stray);
    } while ((stray = region.firstStray()) >= 0);
    return new Site(original.owner, ClassFiles.keyOf(original.method), region.begin, region.end);
  }

  /**
   * From this instruction of the original on, the patched region does what the original does until
   * it is left.
   */
  public static int tailOf(Code original, Code patched, Site site) {
    Alignment region = new Alignment(original, patched, site.begin, site.end);
    int tail = site.end;
    for (int at = site.end - 1;
        at > site.begin && at + region.growth > site.begin && region.isSame(at, at + region.growth);
        --at) {
      region.end = at;
      boolean isClosed = true;
      for (int next = at; next < site.end && isClosed; ++next) isClosed = region.jumpsAlike(next);
      if (isClosed)
        tail = at;
    }
    return tail;
  }

  private void include(int at) {
    begin = Math.min(begin, at);
    end = Math.max(end, at + 1);
    while (begin > 0 && !(startsLine(begin) && isStatement(begin))) --begin;
    while (end < original.size() && (end + growth <= begin || !startsLine(end))) ++end;
  }

  private boolean startsLine(int at) {
    return original.lineStarts.isEmpty() ? original.localsAtStatement(at) != null
                                         : original.lineStarts.get(at);
  }

  private boolean isStatement(int at) {
    return original.localsAtStatement(at) != null && patched.localsAtStatement(at) != null;
  }

  private boolean isSame(int at, int patchedAt) {
    return original.text(at).equals(patched.text(patchedAt))
        && original.caught[at].equals(patched.caught[patchedAt]);
  }

  // The first instruction outside that jumps into the region, or to different places.
  private int firstStray() {
    for (int at = 0; at < original.size(); ++at) {
      if ((at < begin || at >= end) && !jumpsAlike(at))
        return at;
    }
    return -1;
  }

  private boolean jumpsAlike(int at) {
    int[] targets = original.targets[at];
    int[] others = patched.targets[at < begin ? at : at + growth];
    for (int n = 0; n < targets.length; ++n) {
      int wanted = targets[n] <= begin ? targets[n] : targets[n] >= end ? targets[n] + growth : -1;
      if (others[n] != wanted)
        return false;
    }
    return true;
  }
}
