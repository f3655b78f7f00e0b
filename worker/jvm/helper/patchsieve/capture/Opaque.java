package patchsieve.capture;

/**
 * The next instruction cannot be tried out: it has an outside effect, throws, or costs too much.
 */
final class Opaque extends Exception {
  static final Opaque INSTANCE = new Opaque();
  private static final long serialVersionUID = 1;

  private Opaque() {
    super(null, null, false, false);
  }
}
