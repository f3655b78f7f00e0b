package versions;

import static org.junit.Assert.assertEquals;

import org.junit.Test;

public class OrderTest {
  private static void assertAscending(String... texts) {
    for (int a = 0; a < texts.length; ++a) {
      for (int b = 0; b < texts.length; ++b) {
        int order = new Version(texts[a]).compareTo(new Version(texts[b]));
        assertEquals(
            texts[a] + " against " + texts[b], Integer.compare(a, b), Integer.signum(order));
      }
    }
  }

  @Test
  public void numbersCountByValue() {
    assertAscending("0.9", "1", "1.0.1", "1.2", "1.10");
  }

  @Test
  public void labelsCountByTheAlphabet() {
    assertAscending("1.0.0-a", "1.0.0-alpha", "1.0.0-b", "1.0.0-beta", "1.0.0-rc");
  }

  @Test
  public void aReleaseFollowsItsCandidates() {
    assertAscending("1.0.0-rc", "1.0.0", "1.0.1-rc");
  }
}
