package patchsieve.run;

import java.io.IOException;
import java.io.InputStream;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.security.ProtectionDomain;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.objectweb.asm.tree.MethodNode;
import patchsieve.capture.Linker;
import patchsieve.code.ClassFiles;
import patchsieve.code.Code;
import patchsieve.code.Wire;

/** What the agent can see of this JVM: each class that is loaded, and the JDK's insides. */
final class Jvm implements Linker.Classes, ClassFileTransformer {
  private final ClassPath classPath;
  private final Map<String, Map<String, Code>> methods = new HashMap<>();
  private final Object unsafe;
  private final Method shouldBeInitialized;
  private final Method allocateInstance;
  private volatile boolean hasRedefined;

  Jvm(Instrumentation instrumentation, ClassPath classPath) throws ReflectiveOperationException {
    this.classPath = classPath;
    Class<?> type =
        Class.forName(openJdk(instrumentation) ? "jdk.internal.misc.Unsafe" : "sun.misc.Unsafe");
    Field instance = type.getDeclaredField("theUnsafe");
    instance.setAccessible(true);
    unsafe = instance.get(null);
    shouldBeInitialized = type.getMethod("shouldBeInitialized", Class.class);
    allocateInstance = type.getMethod("allocateInstance", Class.class);
    classPath.find("patchsieve/runner/Main"); // Its classes must not load inside the transformer.
    instrumentation.addTransformer(this, true);
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> old, ProtectionDomain domain, byte[] bytes) {
    Run run = Hook.run;
    // A mocking library does this, and its changes would outlast the run.
    if (old != null)
      hasRedefined = true;
    if (run == null || name == null)
      return null;
    run.isTainted |= old != null;
    if (loader == null || loader instanceof RunLoader)
      return null;
    run.readsClass(name);
    if (loader == ClassLoader.getSystemClassLoader() && classPath.find(name) != null)
      run.isTainted = run.isDoubtful = true;
    return null;
  }

  @Override
  public Map<String, Code> methodsOf(Class<?> type) throws ReflectiveOperationException {
    ClassLoader loader = type.getClassLoader();
    if (hasRedefined
        || (loader != null && loader != ClassLoader.getSystemClassLoader()
            && !(loader instanceof RunLoader)))
      throw new ClassNotFoundException();
    return methodsOf(type.getName().replace('.', '/'));
  }

  Map<String, Code> methodsOf(String name) throws ClassNotFoundException {
    Map<String, Code> known = methods.get(name);
    if (known != null)
      return known;
    known = new HashMap<>();
    for (MethodNode method : ClassFiles.parse(bytesOf(name)).methods)
      known.put(ClassFiles.keyOf(method), new Code(name, method));
    methods.put(name, known);
    return known;
  }

  @Override
  public boolean isInitialized(Class<?> type) throws ReflectiveOperationException {
    return !(Boolean) shouldBeInitialized.invoke(unsafe, type);
  }

  @Override
  public Object allocate(Class<?> type) throws ReflectiveOperationException {
    return allocateInstance.invoke(unsafe, type);
  }

  private byte[] bytesOf(String name) throws ClassNotFoundException {
    ClassPath.Entry entry = name.contains("$$Lambda") ? null : classPath.find(name);
    if (entry != null)
      return entry.bytes;
    InputStream stream = ClassLoader.getSystemResourceAsStream(name + ".class");
    if (stream == null)
      throw new ClassNotFoundException();
    try {
      return Wire.readAll(stream);
    } catch (IOException error) {
      throw new ClassNotFoundException(name, error);
    }
  }

  // Opens java.base to the helper alone. False on JDK 8, where all is open.
  private static boolean openJdk(Instrumentation instrumentation)
      throws ReflectiveOperationException {
    if (System.getProperty("java.specification.version").startsWith("1."))
      return false;
    Method moduleOf = Class.class.getMethod("getModule");
    Object base = moduleOf.invoke(Object.class);
    Map<Object, Set<Object>> opens = new HashMap<>();
    for (Object name : (Set<?>) base.getClass().getMethod("getPackages").invoke(base))
      opens.put(name, Collections.singleton(moduleOf.invoke(Jvm.class)));
    Instrumentation.class
        .getMethod("redefineModule", base.getClass(), Set.class, Map.class, Map.class, Set.class,
            Map.class)
        .invoke(instrumentation, base, Collections.emptySet(), Collections.emptyMap(), opens,
            Collections.emptySet(), Collections.emptyMap());
    return true;
  }
}
