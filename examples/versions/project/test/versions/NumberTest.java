package versions;

import static org.junit.Assert.assertEquals;

import org.junit.Test;

public class NumberTest {
  @Test
  public void readsEachNumber() {
    assertEquals(14, new Version("3.14.1-beta").number(1));
  }

  @Test
  public void aMissingNumberIsZero() {
    assertEquals(0, new Version("3.14").number(2));
  }

  @Test(expected = NumberFormatException.class)
  public void refusesWords() {
    new Version("one.two");
  }
}
