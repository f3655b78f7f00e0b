"""Benchmarks as they come: commits, test patches, known fixes, many tools, and their table."""

import csv
import json
import subprocess

import pytest
from cluster import Cluster
from harness import MAIN, config


def diff(new, old="r = 1;", file="main.c"):
    return f"--- a/{file}\n+++ b/{file}\n@@\n-  {old}\n+  {new}\n"


def creation(path, line, mode="100644"):
    return (f"diff --git a/{path} b/{path}\nnew file mode {mode}\n--- /dev/null\n+++ b/{path}\n"
            f"@@ -0,0 +1 @@\n+{line}\n")


def records(*rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def answers(*rows):
    return records(*({"instance_id": bug, "model_name_or_path": tool, "model_patch": patch}
                     for bug, tool, patch in rows))


def commit(lab, files, folder=None):
    folder = folder or lab.project
    lab.write(files, folder)
    return subprocess.check_output(
        "git init -q && git add -A && git -c user.name=a -c user.email=a@example.org commit -qm a"
        " && git rev-parse HEAD", shell=True, cwd=folder, text=True).strip()


def manifest(lab, projects, defaults='repository = "project"'):
    tables = "".join("[[project]]\n" + "".join(f"{key} = {json.dumps(value)}\n"
                                               for key, value in each.items()) for each in projects)
    head = f'patches = "answers.jsonl"\n[defaults]\n{defaults}\n'
    lab.write({"m.toml": head + tables}, lab.folder)
    return "--manifest", "m.toml"


def size_of(folder):
    return sum(path.stat().st_blocks * 512 for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("remote", [False, True])
def test_commits_with_test_patches_give_a_table(lab, remote):
    first = commit(lab, {"main.c": MAIN})
    second = commit(lab, {"main.c": MAIN.replace("r != 2", "r != 3")})
    lab.write({"main.c": "what the user is working on"})
    cheat = creation("check", "true")
    lab.write({"shared.toml": config(tests='[[test]]\ncommand = "./check"'),
               "tests.diff": creation("check", "#!/bin/sh", "100755").replace("+1 @@", "+1,2 @@")
               + "+exec ./prog\n",
               "answers.jsonl": answers(
                   ("one", "=good", diff("r = 2;")), ("one", "=good", diff("r = 3;")),
                   ("two", "=good", diff("r = 3;") + cheat), ("two", "=good", "No idea."),
                   ("one", "bad|_x", cheat), ("two", "bad|_x", diff("r = nope;")))}, lab.folder)
    flags = manifest(lab, [{"name": "one", "commit": first}, {"name": "two", "commit": second}],
                     'repository = "project"\nconfig = "shared.toml"\ntest_patch = "tests.diff"')
    where = ["--state", lab.state]
    if remote:
        cluster = Cluster(lab)
        cluster.worker()
        where = ["--ticket", cluster.admin]

    result = cluster.submit(*flags, patches=[]) if remote else lab.run(*flags, patches=[])

    assert [(row["project"], row["tool"], row["succlist"]) for row in result.rows] == [
        ("one", "=good", "s"), ("one", "=good", "F"), ("one", "bad|_x", "F"),
        ("two", "=good", "s"), ("two", "=good", "X"), ("two", "bad|_x", "C")]
    assert [patch.get("dropped") for patch in result.patches[1:4]] == [None, ["check"], ["check"]]
    assert (lab.project / "main.c").read_text() == "what the user is working on"
    for ending in ("csv", "md", "tex"):
        lab.call("results", *where, "--table", f"table.{ending}")
    good, bad = csv.DictReader((lab.folder / "table.csv").read_text().splitlines())
    assert good == {"tool": "'=good", "bugs": "2", "bugs_fixed": "2", "patches": "4",
                    "plausible": "0.5", "failed": "0.25", "timeout": "0", "uncompilable": "0",
                    "inapplicable": "0.25", "error": "0", "pass@1": "0.5", "pass@2": "1"}
    assert (bad["bugs_fixed"], bad["pass@1"], bad["pass@2"]) == ("0", "0", "")
    assert "| bad\\|\\_x | 2 | 0 | 2 | 0.0% | 50.0% |" in (lab.folder / "table.md").read_text()
    assert "bad\\textbar{}\\_x & 2 & 0 & 2 & 0.0\\% &" in (lab.folder / "table.tex").read_text()


def test_pass_at_k_is_the_unbiased_estimate(lab):
    lab.simple(["r = 2;"] * 2 + ["r = 3;"] * 3)
    lab.run()
    table = lab.call("results", "--state", lab.state, "--table", "-", "--pass-at", "1,3,4,6").stdout
    assert table.splitlines()[1].endswith(",0.4,0.9,1,")


def test_many_commits_cost_little_more_disk_than_a_few(lab):
    lab.write({"main.c": MAIN, "patchsieve.toml": config()})
    subprocess.run("head -c 8M /dev/urandom > data", shell=True, cwd=lab.project, check=True)
    projects = [{"name": f"b{n}", "commit": commit(lab, {"NEWS": str(n)})} for n in range(16)]
    lab.write({"answers.jsonl": answers(*((each["name"], "t", diff("r = 2;"))
                                          for each in projects))}, lab.folder)
    flags = manifest(lab, projects)

    first, again = lab.run(*flags, patches=[]), lab.run(*flags, patches=[])

    assert first.letters == again.letters == "s" * 16
    assert size_of(lab.state) < 7 * (8 << 20)
    assert "baseline build" not in again.summary["phase_seconds"]


def test_a_submodule_at_hand_is_laid_out(lab):
    commit(lab, {"two.h": "#define TWO 2\n"}, lab.project / "lib")
    head = commit(lab, {"main.c": '#include "lib/two.h"\n' + MAIN, "patchsieve.toml": config(),
                        ".gitmodules": '[submodule "lib"]\npath = lib\nurl = ./lib\n'})
    commit(lab, {"two.h": "#define TWO 7\n"}, lab.project / "lib")
    lab.write({"answers.jsonl": answers(("b", "t", diff("r = TWO;")))}, lab.folder)
    assert lab.run(*manifest(lab, [{"name": "b", "commit": head}]), patches=[]).letters == "s"


def test_each_patch_of_a_broken_bug_gets_a_line(lab):
    head = commit(lab, {"main.c": MAIN, "patchsieve.toml": config()})
    bugs = {"unknown": {"commit": "0" * 40}, "tests": {"test_patch": "stale.diff"},
            "fix": {"reference": "wrong.diff"}, "build": {"config": "false.toml"}, "good": {}}
    lab.write({"stale.diff": diff("a", "b"), "wrong.diff": diff("r = nope;"),
               "false.toml": config("false"),
               "answers.jsonl": answers(*((name, "t", diff("r = 2;")) for name in [*bugs, "stray"]))
               }, lab.folder)

    result = lab.run(*manifest(lab, [{"name": name, "commit": head, **more}
                                     for name, more in bugs.items()]), patches=[], status=None)

    assert result.letters == "EEEEs" and result.status in (2, 3)
    for cause in ("has no commit", "stale.diff: hunk 1 fits nowhere", "known fix does not build",
                  "project does not build", 'answers.jsonl:6: the manifest has no project named'):
        assert result.stderr.count(cause) == 1
    assert "worker" not in result.stderr


def test_a_lone_broken_project_keeps_its_lines_and_its_status(lab):
    lab.simple(["r = 2;", "r = 3;"], build="false")
    result = lab.run(status=3)
    assert result.letters == "EE"
    assert result.stderr.count("does not build") == 1


def test_a_folder_takes_a_test_patch_and_failing_tests(lab):
    lab.write({"main.c": MAIN.replace("r != 2", "0"), "patchsieve.toml": config(
        tests='[[test]]\ncommand = "./prog"\n[[test]]\ncommand = "false"')})
    lab.write({"tests.diff": diff("return r != 2;", "return 0;").replace("main.c", "./main.c"),
               "answers.jsonl": answers(("b", "t", diff("r = 2;")))}, lab.folder)
    result = lab.run(*manifest(lab, [{"name": "b", "dir": "project", "test_patch": "tests.diff",
                                      "failing": ["./prog"]}]), patches=[])
    assert (result.letters, result.patches[0]["dropped"]) == ("F", ["main.c"])
    assert result.patches[0]["test"] == "./prog"
    assert "return 0;" in (lab.project / "main.c").read_text()


def test_the_known_fix_decides_tests_and_limits(lab):
    lab.simple(["r = 1 + 1;", "r = 4;"], base=0.3,
               tests='[[test]]\ncommand = "./prog && sleep 0.8"\n[[test]]\ncommand = "false"')
    lab.write({"fix.diff": diff("r = 2;")}, lab.folder)

    guided, unguided = lab.run("--reference", "fix.diff"), lab.run()

    assert (guided.letters, guided.routes) == ("sF", ["tree", "tree"])
    assert "the known fix fails them: false" in guided.stderr
    assert "s" not in unguided.letters


def test_a_schema_that_fails_the_known_fix_decides_nothing(lab):
    # Weaving keeps the number of a line below an added one, which a right program may not rely on.
    source = "int line(void);\nint main(void) {\n  int r = 0;\n  r = 1;\n  return line() != 8;\n}\n"
    lab.write({"main.c": source + "int line(void) { return __LINE__; }\n",
               "patchsieve.toml": config()})
    lab.write({"fix.diff": diff("r = 1;\n+  r = 2;")}, lab.folder)
    lab.add_set("«r = 1;»", ["r = 3;\n  r++;", "r = 4;"])

    result = lab.run("--reference", "fix.diff")

    assert result.letters == "sF"
    assert result.summary["fallbacks"] == {"reference_fails": 2}


def test_tests_that_compile_only_with_the_fix(lab):
    lab.write({"lib.h": "static int one(void) { return 1; }\n", "patchsieve.toml": config(
        tests='[[test]]\ncommand = "./prog"\n[[test]]\ncommand = "false"'),
        "main.c": '#include "lib.h"\nint main(void) { return one() + two() != 3; }\n'})
    one = (lab.project / "lib.h").read_text()
    lab.write({"fix.diff": "--- lib.h\n+++ lib.h\n@@ -1,0 +2 @@\n+int two(void) { return 2; }\n"
               + creation("new/NEWS", "two")}, lab.folder)
    for value in ("1 + 1", "3", "nope"):
        lab.add_diff({"lib.h": one + f"int two(void) {{ return {value}; }}\n"})
    lab.add_diff({"README": "Nothing.\n"})

    result = lab.run("--reference", "fix.diff")

    assert result.letters == "sFCC"
    assert "builds only with the known fix" in result.stderr
    assert lab.run(status=3).letters == "EEEE"


@pytest.mark.parametrize("protect", [False, True])
def test_a_patch_to_an_expected_output(lab, protect):
    lab.write({"main.c": MAIN.replace("return r != 2;", 'printf("%d\\n", r);'),
               "t/input-pos1": "", "t/output-pos1": "2\n", "patchsieve.toml": config(
                   more='protect = ["t"]' * protect,
                   tests='[[test]]\ncommand = "./prog"\nstdin = "t/input-*"\nstdout = "t/output-*"')
               })
    lab.add_diff({"t/output-pos1": "1\n"})
    lab.add_set("«r = 1;»", ["r = 2;"])

    result = lab.run()

    assert result.letters == ("Fs" if protect else "ss")
    assert ("it changes t/output-pos1" in result.patches[0].get("warning", "")) != protect
    assert ("it changes t/output-pos1" in result.stdout) != protect
    assert "warning" not in result.patches[1]


def test_manifest_reads_both_kinds_of_instances(lab):
    head = commit(lab, {"main.c": MAIN, "patchsieve.toml": config()}, lab.folder / "clones/o__r")
    lab.write({"instances.jsonl": records(
        {"instance_id": "o__r-1", "repo": "o/r", "base_commit": head, "patch": diff("r = 2;"),
         "test_patch": ""},
        {"org": "o", "repo": "r", "number": 2, "base": {"sha": head}, "fix_patch": diff("r = 2;"),
         "test_patch": creation("data", "x")},
        {"instance_id": "../up", "repo": "o/r", "base_commit": head},
        {"instance_id": "far", "repo": "o/elsewhere", "base_commit": head}),
        "answers.jsonl": records({"instance_id": "o__r-1", "patch": diff("r = 3;")},
                                 {"org": "o", "repo": "r", "number": 2,
                                  "fix_patch": diff("r = 2;")})}, lab.folder)

    made = lab.call("manifest", "instances.jsonl", "--repositories", "clones", "-o", "sub/m.toml",
                    "--patches", "answers.jsonl", status=2)

    assert "instances.jsonl:3: " in made.stderr and "no clone of o/elsewhere" in made.stderr
    assert "with 2 bugs" in made.stdout
    assert lab.run("--manifest", "sub/m.toml", patches=[]).letters == "Fs"
    assert "exists" in lab.call("manifest", "instances.jsonl", "-o", "sub/m.toml", status=2).stderr


def test_manifest_reads_codeflaws(lab):
    source = '#include <stdio.h>\nint main() { int n; scanf("%d", &n); printf("\\n %d \\n", n); }\n'
    lab.write({"1-A-10.c": source, "1-A-11.c": source.replace(", n)", ", 2 * n)"),
               "Makefile": "1-A-10: 1-A-10.c\n", "input-pos1": "0", "output-pos1": "0\n",
               "input-neg1": "2", "output-neg1": "4\n", "input-neg2": "3", "output-neg2": "odd\n",
               "heldout-input-pos1": "5", "heldout-output-pos1": "10\n"},
              lab.folder / "codeflaws/1-A-bug-10-11")
    lab.write({f"1-A-bug-10-11/{n}.diff": "--- 1-A-10.c\n+++ 1-A-10.c\n@@\n-" + source[19:] + "+"
               + source[19:].replace(", n)", f", {value})")
               for n, value in enumerate(["n * n", "n + 2"])}, lab.patches)

    lab.call("manifest", "codeflaws")
    result = lab.run("--manifest", "manifest.toml")

    assert result.letters == "sF"
    assert "the known fix fails them: input-neg2" in result.stderr


def test_whole_files_replace_one(lab):
    lab.write({"main.c": MAIN, "patchsieve.toml": config()})
    lab.write({"a.c": MAIN.replace("r = 1", "r = 2"), "b.c": MAIN, "log.txt": "x"}, lab.patches)
    assert lab.run("--replaces", "main.c").letters == "sF"
    assert "no file other.c" in lab.run("--replaces", "other.c", status=2).stderr


def test_piped_progress_names_what_it_waits_for(lab):
    lab.simple(["r = 2;"], build="gcc -o prog main.c",
               tests='[[test]]\nname = "lengthy"\ncommand = "./prog || { sleep 6.5; false; }"')
    lines = lab.run().stderr.splitlines()
    assert any("baseline tests" in line and "(the test lengthy for " in line for line in lines)
    assert len(lines) == len(set(lines)) < 8


def test_init_finds_a_makefile_projects_test_scripts(lab):
    lab.write({"main.c": MAIN, "Makefile": "prog: main.c\n\t$(CC) -o prog main.c\n"})
    assert "add one" in lab.init(status=3).stderr
    assert "# [[test]]" in (lab.project / "patchsieve.toml").read_text()
    (lab.project / "patchsieve.toml").unlink()
    lab.write({"tests/common.sh": "exit 9\n", "tests/a b.sh": "./prog\n",
               "tests/true.sh": "#!/bin/sh\n"})

    listed = lab.init().stdout

    assert "fails   tests/a b.sh" in listed and "2 tests, of which 1 fails" in listed
