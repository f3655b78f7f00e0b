package patchsieve.agent;

import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.management.ManagementFactory;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.tools.JavaFileObject;
import org.objectweb.asm.Opcodes;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.MethodNode;
import patchsieve.code.ClassFiles;

/**
 * Notes each call of javac in this JVM, be it from the command line or inside Maven, Gradle or Ant,
 * and each class that is loaded from a folder. worker/jvm/rehearsal.cc reads the tagged fields.
 */
public final class BuildRecorder implements ClassFileTransformer, Consumer<Object[]> {
  private static final Pattern WORD_OF_FILE = Pattern.compile(
      "#.*|((?:[^\\s\"']++|\"(?:[^\"\\\\]++|\\\\.)*+\"|'(?:[^'\\\\]++|\\\\.)*+')++)");
  private static final Pattern QUOTED =
      Pattern.compile("\"((?:[^\"\\\\]++|\\\\.)*+)\"|'((?:[^'\\\\]++|\\\\.)*+)'");

  private final String file;

  public BuildRecorder(Instrumentation instrumentation, String file) {
    this.file = file;
    append(Collections.emptyList()); // Its classes must not load inside the transformer.
    instrumentation.addTransformer(this);
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> old, ProtectionDomain domain, byte[] bytes) {
    if ("com/sun/tools/javac/main/Main".equals(name))
      return withReport(bytes, "compile", "([Ljava/lang/String;)", 1);
    if ("com/sun/tools/javac/api/JavacTool".equals(name))
      return withReport(bytes, "getTask", "Ljava/lang/Iterable;)Lcom/sun/", 4, 6);
    if (name != null && domain != null && domain.getCodeSource() != null
        && String.valueOf(domain.getCodeSource().getLocation()).startsWith("file:")
        && !String.valueOf(domain.getCodeSource().getLocation()).endsWith(".jar"))
      append(Collections.singletonList("L" + name));
    return null;
  }

  @Override
  public void accept(Object[] call) {
    boolean isCommandLine = call.length == 1;
    List<String> words = new ArrayList<>();
    if (isCommandLine) {
      words.addAll(wordsOf(System.getenv().getOrDefault("JDK_JAVAC_OPTIONS", "")));
      for (String word : (String[]) call[0])
        words.addAll(word.startsWith("@") ? wordsOf(read(word.substring(1))) : Arrays.asList(word));
    } else {
      for (Object word : orEmpty(call[0])) words.add((String) word);
      for (Object unit : orEmpty(call[1])) words.add(((JavaFileObject) unit).getName());
    }
    List<String> fields = new ArrayList<>();
    fields.add("J" + System.getProperty("java.home"));
    fields.add("D" + new File("").getAbsolutePath());
    fields.add("N" + Charset.defaultCharset().name());
    fields.add("K" + defaultClassPath());
    for (String flag : ManagementFactory.getRuntimeMXBean().getInputArguments())
      fields.add("A" + flag);
    for (String word : words) fields.add("W" + word);
    if (Arrays.toString(new Throwable().getStackTrace()).contains("org.gradle."))
      fields.add("G");
    append(fields);
  }

  private static String defaultClassPath() {
    if (System.getProperty("env.class.path") != null)
      return System.getProperty("env.class.path");
    return System.getProperty("application.home") == null ? System.getProperty("java.class.path")
                                                          : ".";
  }

  private static Iterable<?> orEmpty(Object items) {
    return items == null ? Collections.emptyList() : (Iterable<?>) items;
  }

  private static String read(String path) {
    try {
      return new String(Files.readAllBytes(Paths.get(path)), Charset.defaultCharset());
    } catch (IOException javacWillSaySo) {
      return "";
    }
  }

  private static List<String> wordsOf(String text) {
    List<String> words = new ArrayList<>();
    for (Matcher word = WORD_OF_FILE.matcher(text); word.find();) {
      if (word.group(1) == null)
        continue;
      StringBuffer plain = new StringBuffer();
      Matcher quoted = QUOTED.matcher(word.group(1));
      while (quoted.find()) {
        String inside = quoted.group(quoted.group(1) == null ? 2 : 1).replaceAll("\\\\(.)", "$1");
        quoted.appendReplacement(plain, Matcher.quoteReplacement(inside));
      }
      words.add(quoted.appendTail(plain).toString());
    }
    return words;
  }

  private void append(List<String> fields) {
    StringBuilder text = new StringBuilder();
    for (String field : fields) text.append(field).append('\0');
    try (OutputStream out = new FileOutputStream(file, true)) {
      out.write(text.toString().getBytes(StandardCharsets.UTF_8));
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  // javac may have a loader that cannot see the agent, so the call goes by reflection.
  private static byte[] withReport(byte[] bytes, String name, String partOfType, int... slots) {
    ClassNode type = ClassFiles.parse(bytes);
    for (MethodNode method : type.methods) {
      if (!method.name.equals(name) || !method.desc.contains(partOfType))
        continue;
      MethodNode call = new MethodNode();
      call.visitMethodInsn(Opcodes.INVOKESTATIC, "java/lang/ClassLoader", "getSystemClassLoader",
          "()Ljava/lang/ClassLoader;", false);
      call.visitLdcInsn("patchsieve.agent.Agent");
      call.visitMethodInsn(Opcodes.INVOKEVIRTUAL, "java/lang/ClassLoader", "loadClass",
          "(Ljava/lang/String;)Ljava/lang/Class;", false);
      call.visitLdcInsn("javacCalls");
      call.visitMethodInsn(Opcodes.INVOKEVIRTUAL, "java/lang/Class", "getField",
          "(Ljava/lang/String;)Ljava/lang/reflect/Field;", false);
      call.visitInsn(Opcodes.ACONST_NULL);
      call.visitMethodInsn(Opcodes.INVOKEVIRTUAL, "java/lang/reflect/Field", "get",
          "(Ljava/lang/Object;)Ljava/lang/Object;", false);
      call.visitLdcInsn(slots.length);
      call.visitTypeInsn(Opcodes.ANEWARRAY, "java/lang/Object");
      for (int n = 0; n < slots.length; ++n) {
        call.visitInsn(Opcodes.DUP);
        call.visitLdcInsn(n);
        call.visitVarInsn(Opcodes.ALOAD, slots[n]);
        call.visitInsn(Opcodes.AASTORE);
      }
      call.visitMethodInsn(Opcodes.INVOKEINTERFACE, "java/util/function/Consumer", "accept",
          "(Ljava/lang/Object;)V", true);
      method.instructions.insert(call.instructions);
      method.maxStack += 5;
      return ClassFiles.withMethods(bytes, Collections.singletonList(method));
    }
    return null;
  }
}
