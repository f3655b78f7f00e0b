"""Java beyond single cases: generated programs, build tools, frameworks, and faults."""

import json
import random
import shutil
import subprocess

import pytest
from cluster import Cluster
from harness import JUNIT, config, java_config, wait_for
from java_programs import METHODS, JavaGenerator

TWICE = "class A {\n  static int twice(int x) {\n    return x + 1;\n  }\n}\n"
HEAD = "import static org.junit.Assert.*;\nimport org.junit.*;\n"
TEST = HEAD + """public class ATest {
  @Test public void three() { assertEquals(6, A.twice(3)); }
}
"""
PATCHES = ["x * 2", "x + x", "x + 2", "y"]


def add_patches(lab, file="A.java", patches=PATCHES):
    lab.add_set("«x + 1»", patches, file)


def assert_shared(result, letters="ssFC"):
    assert result.letters == letters
    assert "plain" not in result.routes


def test_java_fast_path_equals_plain_validation_property(lab, seed, pytestconfig):
    rng = random.Random(seed)
    generator, folder = JavaGenerator(rng), lab.folder / "oracle"
    text, spans = generator.program()
    calls = [f"a.f{n % METHODS}({rng.randint(-4, 9)}, {rng.randint(-4, 9)}) + a.state()"
             for n in range(METHODS)]
    shown = "".join(f"System.out.println({call});" for call in calls)
    lab.write({"A.java": text, "Main.java": "class Main { public static void main(String[] w) "
               f"{{ A a = new A(); {shown} }} }}"}, folder)
    subprocess.run(["javac", "A.java", "Main.java"], cwd=folder, check=True)
    lines = subprocess.check_output(["java", "Main"], cwd=folder, text=True).splitlines()
    checks = "".join(f'assertEquals("{line}", {call});\n' for line, call in zip(lines, calls))
    lab.write({"A.java": text,
               "patchsieve.toml": java_config("-J-XX:TieredStopAtLevel=1 "
                                              + ["-g", "--release 8", "-g:none"][seed % 3]),
               "ATest.java": HEAD + "public class ATest { @Test public void same() {\n"
                                    f"A a = new A();\n{checks}}} }}\n"})
    for n, (start, end) in enumerate(rng.sample(spans, 3)):
        patches = [generator.patch(text[start:end])
                   for _ in range(pytestconfig.getoption("patches") // 9)]
        lab.write({f"{n}.json": json.dumps({
            "filename": "A.java", "context_above": text[:start], "unpatched": text[start:end],
            "context_below": text[end:], "patches": patches})}, lab.patches)

    fast, plain = lab.run(), lab.run("--plain", "--no-reuse")

    assert_shared(fast, plain.letters)
    assert "tree" in fast.routes


def test_a_java_campaign_survives_killed_workers(lab):
    lab.write({"A.java": TWICE, "ATest.java": TEST, "patchsieve.toml": java_config()})
    lab.add_set("«return x + 1;»", [
        f"try {{ Thread.sleep({200 + n}); }} catch (Exception e) {{}} return x + {2 + n % 2};"
        for n in range(24)], "A.java")
    cluster = Cluster(lab)
    campaign = cluster.detach()
    for done in (2, 10):
        worker = cluster.worker()
        wait_for(lambda: cluster.campaign()["done"] >= done)
        worker.kill()
        worker.wait()
        assert cluster.campaign()["done"] < 24
    cluster.worker()

    assert cluster.letters(campaign) == "Fs" * 12


def test_the_known_fix_leaves_out_single_methods(lab):
    broken = "  @Test public void broken() { fail(); }\n}\n"
    lab.write({"A.java": TWICE, "ATest.java": TEST[:-2] + broken, "patchsieve.toml": java_config()})
    lab.write({"fix.json": json.dumps(lab.set_of("«x + 1»", ["2 * x"], "A.java"))}, lab.folder)
    add_patches(lab)

    result = lab.run("--reference", "fix.json")

    assert_shared(result)
    assert "the known fix fails them: ATest::broken" in result.stderr
    assert result.patches[2]["test"] == "ATest::three"


def test_a_record_names_a_method(lab):
    lab.write({"A.java": TWICE, "ATest.java": TEST, "patchsieve.toml": java_config()})
    lab.write({"all.jsonl": "".join(json.dumps({
        "filename": "A.java", "function": "A.twice",
        "code": f"static int twice(int x) {{ return {body}; }}"}) + "\n" for body in PATCHES)},
        lab.patches)
    assert_shared(lab.run())


def test_testng_runs_through_its_own_runner(lab):
    jars = ":".join(f"/usr/share/java/{name}.jar" for name in ("testng", "jcommander"))
    lab.write({"A.java": TWICE, "patchsieve.toml": java_config(class_path=jars), "ATest.java": """
public class ATest {
  @org.testng.annotations.Test
  public void three() { org.testng.Assert.assertEquals(A.twice(3), 6); }
}
"""})
    add_patches(lab)
    assert_shared(lab.run())


BUILD_FILES = {
    "build.xml": f"""<project default="test">
  <path id="all"><pathelement path="out:{JUNIT}"/></path>
  <target name="compile">
    <mkdir dir="out"/>
    <javac srcdir="src" destdir="out" classpathref="all" includeantruntime="false"/>
  </target>
  <target name="test" depends="compile">
    <junit fork="true" haltonfailure="false">
      <classpath refid="all"/><jvmarg value="-Dthree=3"/><test name="ATest"/>
    </junit>
  </target>
</project>
""",
    "build.gradle": f"""apply plugin: 'java'
dependencies {{ testImplementation files('{JUNIT}'.split(':')) }}
test {{ systemProperty 'three', '3' }}
""",
}


@pytest.mark.parametrize("name", BUILD_FILES)
def test_init_takes_a_build_tools_own_settings(lab, name):
    lab.write({name: BUILD_FILES[name], "src/main/java/A.java": TWICE,
               "src/test/java/ATest.java": TEST.replace("(3)", '(Integer.getInteger("three"))')})
    assert "fails   ATest" in lab.init().stdout
    add_patches(lab, "src/main/java/A.java")
    assert_shared(lab.run())


def test_a_defects4j_checkout_becomes_a_manifest_with_its_fix(lab):
    def commit(version, source):
        lab.write({"src/A.java": source, ".defects4j.config": f"pid=Tiny\nvid=7{version[0]}\n"})
        tag = f"D4J_Tiny_7_{version.upper()}_VERSION"
        subprocess.run("git init -q && git add -A && git -c user.name=a -c user.email=a@example.org"
                       f" commit -qm a && git tag {tag}", shell=True, cwd=lab.project, check=True)

    lab.write({"test/ATest.java": TEST,
               "test/OtherTest.java": TEST.replace("ATest", "OtherTest").replace("6", "0"),
               "defects4j.build.properties": "d4j.project.id=Tiny\nd4j.dir.src.classes=src\n"
                                             "d4j.dir.src.tests=test\n"
                                             "d4j.tests.trigger=ATest::three\n"})
    commit("fixed", TWICE.replace("x + 1", "2 * x"))
    commit("buggy", TWICE)
    lab.write({"Tiny-7.json": json.dumps(lab.set_of("«x + 1»", PATCHES + ["x"], "src/A.java"))},
              lab.patches)

    lab.call("manifest", "project")
    result = lab.run("--manifest", "manifest.toml")

    assert_shared(result, "ssFCF")
    assert result.rows[0]["project"] == "Tiny-7"
    assert "the known fix fails them: OtherTest::three" in result.stderr


def test_a_java_project_without_a_jdk_says_so(lab):
    lab.write({"A.java": TWICE, "ATest.java": TEST, "patchsieve.toml": java_config()})
    tools = lab.folder / "tools"
    tools.mkdir()
    for name in ("rm", "mkdir"):
        (tools / name).symlink_to(shutil.which(name))
    lab.env = {name: value for name, value in lab.env.items() if name != "JAVA_HOME"}
    lab.env["PATH"] = str(tools)
    assert "Install a JDK" in lab.init(status=3).stderr


def test_a_test_that_is_a_command_gets_the_patched_classes(lab):
    main = "class Main { public static void main(String[] w) { System.exit(A.twice(3) - 6); } }\n"
    lab.write({"A.java": TWICE, "Main.java": main, "patchsieve.toml": config(
        "javac -d out *.java", '[[test]]\ncommand = "java -cp out Main"', base=4)})
    add_patches(lab)
    assert_shared(lab.run())
