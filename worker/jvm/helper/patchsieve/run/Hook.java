package patchsieve.run;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import org.objectweb.asm.Type;
import patchsieve.capture.Frame;

/** What rewritten classes call. It is the one class of the helper that they can see. */
public final class Hook {
  /** Unwinds a run that is no longer wanted. */
  static final class Stop extends Error {
    private static final long serialVersionUID = 1;

    Stop() {
      super("stopped", null, false, false);
    }
  }

  private static final String[] JDK_PROPERTIES = {
      "java.", "javax.", "jdk.", "sun.", "com.sun.", "user.", "file.", "line.", "os.", "path."};

  static volatile boolean stops;
  static Run run;
  /** Sites with nothing left to learn. */
  static boolean[] quiet;

  private static Thread visitor;
  private static int site;
  private static Frame locals;

  private Hook() {}

  /** The locals follow, and then `visit`. */
  public static void arrive(int at, int slots) {
    if (quiet[at])
      return;
    if (!run.arrive(at))
      return;
    site = at;
    locals = new Frame(slots);
    visitor = Thread.currentThread();
  }

  public static void local(int value, int slot) {
    if (visitor != null)
      set(slot, value, null);
  }

  public static void local(long value, int slot) {
    if (visitor != null)
      set(slot, value, null);
  }

  public static void local(float value, int slot) {
    if (visitor != null)
      set(slot, Frame.bitsOf(value), null);
  }

  public static void local(double value, int slot) {
    if (visitor != null)
      set(slot, Frame.bitsOf(value), null);
  }

  public static void local(Object value, int slot) {
    if (visitor != null)
      set(slot, 0, value);
  }

  public static void visit() {
    if (visitor != Thread.currentThread())
      return;
    visitor = null;
    run.compare(site, locals);
  }

  public static void poll() {
    if (stops)
      throw new Stop();
  }

  /** The next call changes the JDK in a way that is not undone. */
  public static void taint() {
    run.isTainted = true;
  }

  /** The JDK reads many of its properties only once, and has done so here. */
  public static void setsProperty(String name) {
    for (String prefix : JDK_PROPERTIES) {
      if (name != null && name.startsWith(prefix))
        run.isTainted = run.isDoubtful = true;
    }
  }

  public static void invokes(Method method) {
    if (method != null
        && Guards.taints(Type.getInternalName(method.getDeclaringClass()), method.getName(),
            Type.getMethodDescriptor(method)))
      taint();
  }

  public static void opens(Object member) {
    if (member instanceof Field && Modifier.isStatic(((Field) member).getModifiers())
        && !(((Field) member).getDeclaringClass().getClassLoader() instanceof RunLoader))
      taint();
  }

  static void reset(Run next, int sites) {
    run = next;
    quiet = new boolean[sites];
    visitor = null;
    locals = null;
    stops = false;
  }

  private static void set(int slot, long bits, Object reference) {
    if (visitor == Thread.currentThread())
      locals.set(slot, bits, reference);
  }
}
