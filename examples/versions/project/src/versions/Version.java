package versions;

/** A version such as 1.4.2 or 2.0.0-rc. One with a label comes before its release. */
public final class Version implements Comparable<Version> {
  private final int[] numbers;
  private final String label;

  public Version(String text) {
    int dash = text.indexOf('-');
    label = dash < 0 ? "" : text.substring(dash + 1);
    String[] parts = (dash < 0 ? text : text.substring(0, dash)).split("\\.");
    numbers = new int[parts.length];
    for (int at = 0; at < parts.length; ++at) numbers[at] = Integer.parseInt(parts[at]);
  }

  /** A number that is left out is 0. */
  public int number(int at) {
    return at < numbers.length ? numbers[at] : 0;
  }

  @Override
  public int compareTo(Version other) {
    int longest = Math.max(numbers.length, other.numbers.length);
    for (int at = 0; at < longest; ++at) {
      if (number(at) != other.number(at))
        return Integer.compare(number(at), other.number(at));
    }
    int mine = label.length();
    int theirs = other.label.length();
    if (mine == 0 && theirs == 0)
      return Integer.compare(theirs, mine);
    return label.compareTo(other.label);
  }
}
