package patchsieve.run;

import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.lang.instrument.Instrumentation;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import patchsieve.code.Wire;

/** A warm JVM. Its standard input is a socket, on which each request gets one reply. */
public final class Server {
  // A library may keep old runs' classes from being unloaded.
  private static final int MOST_CLASSES = 100_000;

  private final ClassPath classPath = new ClassPath();
  private final Jvm jvm;
  private final Method runner;
  private final GlobalState state;
  private final Map<String, Weaver> weavers = new HashMap<>();
  private final Map<String, Boolean> isBuilt = new HashMap<>();
  private int definedClasses;

  private Server(Instrumentation instrumentation) throws ReflectiveOperationException {
    jvm = new Jvm(instrumentation, classPath);
    runner = ClassLoader.getSystemClassLoader()
                 .loadClass("patchsieve.runner.Main")
                 .getMethod("run", ClassLoader.class, List.class, boolean.class);
    state = new GlobalState();
  }

  /** Ends the JVM at any exception, as when the worker has hung up. */
  public static void serve(Instrumentation instrumentation)
      throws IOException, InterruptedException, ReflectiveOperationException {
    Server server = new Server(instrumentation);
    DataInputStream in =
        new DataInputStream(new BufferedInputStream(new FileInputStream(FileDescriptor.in)));
    FileOutputStream socket = new FileOutputStream(FileDescriptor.in);
    try {
      for (;;) {
        ByteArrayOutputStream reply = new ByteArrayOutputStream();
        ByteArrayOutputStream framed = new ByteArrayOutputStream();
        server.answer(new DataInputStream(new ByteArrayInputStream(Wire.readBytes(in))),
            new DataOutputStream(reply));
        Wire.writeBytes(new DataOutputStream(framed), reply.toByteArray());
        framed.writeTo(socket);
      }
    } finally {
      Runtime.getRuntime().halt(1); // A test's thread must not keep it alive.
    }
  }

  private void answer(DataInputStream in, DataOutputStream out)
      throws IOException, InterruptedException, ClassNotFoundException {
    if (!Wire.readFlag(in)) {
      out.writeInt(readAhead(in) ? 1 : 0);
      return;
    }
    Request request = new Request(in);
    Weaver weaver = weavers.computeIfAbsent(request.build, build -> new Weaver(classPath, jvm));
    Run run = new Run(request, weaver, classPath, state);
    run.execute(runner);
    definedClasses += run.definedClasses();
    run.isTainted |= definedClasses > MOST_CLASSES;
    run.writeTo(out);
  }

  // After this the worker watches these files. False if the class path has other classes so named.
  private boolean readAhead(DataInputStream in) throws IOException {
    boolean areBuilt = true;
    for (int left = in.readInt(); left > 0; --left) {
      String name = Wire.readText(in);
      String path = Wire.readText(in);
      if (!isBuilt.containsKey(name)) {
        ClassPath.Entry entry = classPath.find(name);
        isBuilt.put(name,
            entry == null ? ClassLoader.getSystemResource(name + ".class") == null
                          : Files.exists(Paths.get(path))
                    && Arrays.equals(entry.bytes, Files.readAllBytes(Paths.get(path))));
      }
      areBuilt &= isBuilt.get(name);
    }
    return areBuilt;
  }
}
