package patchsieve.runner;

import java.io.UnsupportedEncodingException;
import java.net.URLDecoder;
import java.util.ArrayList;
import java.util.List;

/** Patterns with * and ?, percent-encoded since a command line's encoding varies. */
final class Globs {
  private final List<String> globs = new ArrayList<>();

  Globs(List<String> encoded) {
    try {
      for (String each : encoded) globs.add(URLDecoder.decode(each, "UTF-8"));
    } catch (UnsupportedEncodingException impossible) {
      throw new AssertionError(impossible);
    }
  }

  boolean isEmpty() {
    return globs.isEmpty();
  }

  boolean match(String text) {
    for (String glob : globs) {
      if (glob.equals(text) || matches(glob, text))
        return true;
    }
    return false;
  }

  private static boolean matches(String glob, String text) {
    int at = 0;
    int afterStar = -1;
    int retry = 0;
    for (int next = 0; next < text.length();) {
      boolean isEscaped = glob.startsWith("\\", at) && at + 1 < glob.length();
      int wanted = at < glob.length() ? glob.charAt(isEscaped ? at + 1 : at) : -1;
      if (wanted == '*' && !isEscaped) {
        afterStar = ++at;
        retry = next;
      } else if (wanted == text.charAt(next) || (wanted == '?' && !isEscaped)) {
        at += isEscaped ? 2 : 1;
        ++next;
      } else if (afterStar >= 0) {
        at = afterStar;
        next = ++retry;
      } else {
        return false;
      }
    }
    while (glob.startsWith("*", at)) ++at;
    return at == glob.length();
  }
}
