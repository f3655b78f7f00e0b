package patchsieve.run;

import java.net.URL;
import java.net.URLClassLoader;
import java.util.Map;

/** Takes the system class loader's place for one run, so each run starts with fresh statics. */
final class RunLoader extends URLClassLoader {
  private final ClassPath classPath;
  private final Map<String, byte[]> replaced;
  private final Run run;
  private int defined;

  RunLoader(ClassPath classPath, Map<String, byte[]> replaced, Run run) {
    super(new URL[0], getSystemClassLoader());
    this.classPath = classPath;
    this.replaced = replaced;
    this.run = run;
  }

  int defined() {
    return defined;
  }

  @Override
  public URL[] getURLs() {
    return getParent() instanceof URLClassLoader ? ((URLClassLoader) getParent()).getURLs()
                                                 : super.getURLs();
  }

  @Override
  public URL getResource(String name) {
    if (name.endsWith(".class"))
      run.readsClass(name.substring(0, name.length() - ".class".length()));
    return super.getResource(name);
  }

  @Override
  protected synchronized Class<?> loadClass(String name, boolean resolve)
      throws ClassNotFoundException {
    Class<?> known = findLoadedClass(name);
    if (known != null)
      return known;
    if (name.equals(Hook.class.getName()))
      return Hook.class;
    String path = name.replace('.', '/');
    run.loads(path);
    ClassPath.Entry entry = classPath.find(path);
    byte[] bytes = replaced.get(path);
    if (bytes == null && entry == null)
      return getParent().loadClass(name);
    if (entry != null)
      describePackage(name, entry);
    ++defined;
    if (bytes == null)
      bytes = entry.guarded();
    return defineClass(name, bytes, 0, bytes.length, entry == null ? null : entry.source);
  }

  @SuppressWarnings("deprecation") // Its successor came with JDK 9.
  private void describePackage(String className, ClassPath.Entry entry) {
    String name = className.substring(0, Math.max(0, className.lastIndexOf('.')));
    if (name.isEmpty() || getPackage(name) != null)
      return;
    if (entry.manifest != null) {
      definePackage(name, entry.manifest, entry.source.getLocation());
    } else {
      definePackage(name, null, null, null, null, null, null, null);
    }
  }
}
