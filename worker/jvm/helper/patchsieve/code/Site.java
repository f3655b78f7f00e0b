package patchsieve.code;

/** Where patches differ from the original: a class, or a region of one method's instructions. */
public final class Site {
  public final String owner;
  /** Empty where the class as a whole differs, so that loading it reaches the site. */
  public final String method;
  public final int begin;
  public final int end;

  public Site(String owner, String method, int begin, int end) {
    this.owner = owner;
    this.method = method;
    this.begin = begin;
    this.end = end;
  }

  public static Site ofClass(String owner) {
    return new Site(owner, "", 0, 0);
  }

  public static Site parse(String key) {
    String[] parts = key.split("\n", -1);
    return new Site(parts[0], parts[1], Integer.parseInt(parts[2]), Integer.parseInt(parts[3]));
  }

  public String key() {
    return owner + "\n" + method + "\n" + begin + "\n" + end;
  }
}
