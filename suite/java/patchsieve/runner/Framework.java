package patchsieve.runner;

import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;

/** Frameworks are known here by name alone, since a project has only some of them. */
enum Framework {
  JUNIT,
  PLATFORM,
  TESTNG;

  private static final String RUN_WITH = "org.junit.runner.RunWith";

  /** Null for a class without tests. */
  static Framework of(Class<?> type) {
    if (type.isInterface())
      return null;
    if (Modifier.isAbstract(type.getModifiers()))
      return hasSuiteMethod(type) ? JUNIT : null;
    if (has(type, RUN_WITH) || hasTests(type, "org.junit.Test") || isTestCase(type))
      return JUNIT;
    if (isJupiter(type))
      return PLATFORM;
    if (has(type, "org.testng.annotations.Test") || hasTests(type, "org.testng.annotations.Test"))
      return TESTNG;
    return hasSuiteMethod(type) ? JUNIT : null;
  }

  void run(Class<?> type, Report report) throws ReflectiveOperationException {
    if (this == PLATFORM) {
      PlatformRun.run(type, report);
    } else if (this == TESTNG) {
      TestNgRun.run(type, report);
    } else if (exists("org.junit.runner.JUnitCore")) {
      JUnit4Run.run(type, report);
    } else {
      JUnit3Run.run(type, report);
    }
  }

  static boolean exists(String className) {
    return ClassLoader.getSystemResource(className.replace('.', '/') + ".class") != null;
  }

  /** Whether it has no tests but those of other classes. */
  static boolean onlyGathers(Class<?> type) {
    for (Annotation annotation : type.getAnnotations()) {
      if (annotation.annotationType().getName().endsWith("$SuiteClasses"))
        return true;
    }
    return of(type) == JUNIT && !has(type, RUN_WITH) && !hasTests(type, "org.junit.Test")
        && !isTestCase(type);
  }

  /** Whether its runner may take the classes nested in it. */
  static boolean runsNested(Class<?> type) {
    return has(type, RUN_WITH);
  }

  static boolean hasSuiteMethod(Class<?> type) {
    for (Method method : type.getMethods()) {
      if (method.getName().equals("suite") && Modifier.isStatic(method.getModifiers())
          && method.getReturnType().getName().startsWith("junit.framework."))
        return true;
    }
    return false;
  }

  private static boolean isTestCase(Class<?> type) {
    Class<?> base = type;
    while (base != null && !base.getName().equals("junit.framework.TestCase"))
      base = base.getSuperclass();
    if (base == null)
      return false;
    for (Method method : type.getMethods()) {
      if (method.getName().startsWith("test") && method.getParameterCount() == 0)
        return true;
    }
    return false;
  }

  private static boolean isJupiter(Class<?> type) {
    String testable = "org.junit.platform.commons.annotation.Testable";
    if (!exists(testable))
      return false;
    if (has(type, testable) || hasTests(type, testable))
      return true;
    for (Class<?> each = type; each != null; each = each.getSuperclass()) {
      for (Class<?> inner : each.getDeclaredClasses()) {
        if (has(inner, "org.junit.jupiter.api.Nested"))
          return true;
      }
    }
    return false;
  }

  private static boolean hasTests(Class<?> type, String annotation) {
    if (type == null || type == Object.class)
      return false;
    for (Method method : type.getDeclaredMethods()) {
      if (has(method, annotation))
        return true;
    }
    for (Class<?> each : type.getInterfaces()) {
      if (hasTests(each, annotation))
        return true;
    }
    return hasTests(type.getSuperclass(), annotation);
  }

  private static boolean has(AnnotatedElement element, String name) {
    return has(element, name, 4);
  }

  // An annotation may stand for those that it carries.
  private static boolean has(AnnotatedElement element, String name, int depth) {
    for (Annotation annotation : element.getAnnotations()) {
      Class<?> type = annotation.annotationType();
      if (type.getName().equals(name)
          || (depth > 0 && !type.getName().startsWith("java.") && has(type, name, depth - 1)))
        return true;
    }
    return false;
  }
}
