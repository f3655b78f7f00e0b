package patchsieve.agent;

import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.function.Consumer;

/**
 * The only class of this jar that a project's class loader sees. The rest gets a loader of its own,
 * so that neither ASM nor the packages opened to it reach the project.
 */
public final class Agent {
  /** Gets the arguments of each javac call in a recorded build. */
  public static volatile Consumer<Object[]> javacCalls;

  private static Instrumentation instrumentation;

  private Agent() {}

  /** With a file, it records this JVM's part of a build there. */
  @SuppressWarnings("unchecked")
  public static void premain(String file, Instrumentation given)
      throws IOException, ReflectiveOperationException, URISyntaxException {
    instrumentation = given;
    if (file == null)
      return;
    javacCalls = (Consumer<Object[]>) isolated("patchsieve.agent.BuildRecorder")
                     .getConstructor(Instrumentation.class, String.class)
                     .newInstance(given, file);
  }

  /** Serves runs of tests. */
  public static void main(String[] arguments)
      throws IOException, ReflectiveOperationException, URISyntaxException {
    isolated("patchsieve.run.Server")
        .getMethod("serve", Instrumentation.class)
        .invoke(null, instrumentation);
  }

  private static Class<?> isolated(String name)
      throws IOException, ClassNotFoundException, URISyntaxException {
    URL own = Agent.class.getProtectionDomain().getCodeSource().getLocation();
    URL[] jars = {own, null, null, null};
    String[] beside = {"asm.jar", "asm-tree.jar", "asm-commons.jar"};
    for (int n = 0; n < beside.length; ++n) jars[n + 1] = own.toURI().resolve(beside[n]).toURL();
    return new URLClassLoader(jars, ClassLoader.getSystemClassLoader().getParent()).loadClass(name);
  }
}
