"""What a verdict rests on, and how it is checked."""

import subprocess

import pytest
from harness import MAIN, config

PATCHES = ["r = 2;", "r = 3;"]
DIFF = "--- main.c\n+++ main.c\n@@ -9 +9 @@\n-  r = 1;\n+  r = 2;\n"


@pytest.mark.parametrize("wanted, command", [
    ('atoi(getenv("WANTED"))', "./prog"), ("atoi(argv[1])", "./prog $WANTED")])
def test_a_verdict_rests_on_the_variables_that_a_test_reads(lab, wanted, command):
    lab.write({"main.c": MAIN.replace("r != 2", f"r != {wanted}"),
               "patchsieve.toml": config(tests=f'[[test]]\ncommand = "{command}"')})
    lab.add_set("«r = 1;»", PATCHES)
    lab.env |= {"WANTED": "2", "SLURM_JOB_ID": "1"}
    assert lab.run().letters == "sF"
    lab.env |= {"SLURM_JOB_ID": "2", "HOSTNAME": "another"}
    assert lab.run().routes == ["store", "store"]
    lab.env["WANTED"] = "3"
    assert lab.run().letters == "Fs"


def test_a_verdict_rests_on_a_script_outside_the_project(lab):
    kit = lab.folder / "kit"
    lab.simple(PATCHES, tests=f'[[test]]\ncommand = "{kit}/a.sh"\n[sandbox]\nreadable = ["{kit}"]')
    lab.write({"a.sh": f"#!/bin/sh\n. {kit}/b.sh\n", "b.sh": "./prog\n"}, kit)
    assert lab.run().letters == "sF"
    lab.write({"b.sh": "! ./prog\n"}, kit)
    assert lab.run().letters == "Fs"


def test_a_test_that_only_ran_out_of_time_is_called_that(lab):
    lab.simple(PATCHES, tests='[[test]]\nname = "lengthy"\ncommand = "sleep 5"')
    path = lab.project / "patchsieve.toml"
    path.write_text(path.read_text().replace("{ base", "{ baseline = 0.3, base"))
    assert "raise tests.timeout.baseline from 0.3 s: lengthy" in lab.init().stderr


def test_an_audit_draws_from_every_route_and_takes_no_shortcut(lab):
    lab.simple(["r = 2;", "r = x;"])
    lab.add_set("«int main(int argc,»", ["int main(long argc,"])
    first = lab.run()
    assert first.routes == ["tree", "schema", "plain"]
    audit = lab.run("--audit", 3)
    assert (audit.letters, audit.summary["audited"]) == ("sCF", 3)
    assert (audit.work, audit.summary["forked_runs"]) == ((3, 2), 0)


def test_a_suspected_uninitialized_read_is_named_and_confirmed(lab):
    lab.simple(["{ int unset; if (argc > 5) unset = 1; r = unset * 0; }", "r = 3;"])
    result = lab.run("--confirm")
    assert result.letters == "FF"
    assert "'unset'" in result.patches[0]["warning"] and "warning" not in result.patches[1]
    assert [patch.get("checked", False) for patch in result.patches] == [True, False]


def test_a_suspected_variable_has_its_name_as_written(lab):
    lab.simple([]).unlink()
    helped = MAIN.replace("int main", "static int most(void) { return 1; }\nint main")
    for fix in ("r = 2;", "{ int most; if (argc > 5) most = 1; r = most * 0; }"):
        lab.add_diff({"main.c": helped.replace("r = 1;", "most(); " + fix)})
    assert lab.run().patches[1]["warning"] == "it may read the uninitialized 'most'"


def test_a_suspected_read_keeps_its_warning_on_a_build_of_its_own(lab):
    lab.write({"patchsieve.toml": config(), "main.c": """\
#include <signal.h>
int main(int argc, char **argv) {
  int r = 1;
  return r;
}
"""})
    lab.add_set("«return r;»", ["{ int unset; if (argc > 5) unset = 1; raise(unset * 0 + 14); }",
                                "return r - 1;"])
    result = lab.run()
    assert (result.letters, result.patches[0]["reason"]) == ("Fs", "schema_differs")
    assert "'unset'" in result.patches[0]["warning"]
    assert result.summary["test_runs"] - result.summary["forked_runs"] == 1


@pytest.mark.parametrize("compiler", ["gcc", "g++ -O2 -x c++"])
def test_a_missing_return_is_named_and_confirmed(lab, compiler):
    lab.write({"patchsieve.toml": config(f"{compiler} -o prog main.c"), "main.c": """\
int total;
int last(int n) { total += n; total++; return 1; }
int either(int n) {
  if (n > 3) { total++; return 4; } else { total--; total--; total--; return 2; }
}
int main(void) { return 1; }
"""})
    lab.add_set("«return 1; }\n»int either", ["}\n", "if (n) return 1; else return 2; }\n"])
    lab.add_set("«return 2;»", ["if (n) return 2;", "__builtin_abort();", "return 3;"])
    result = lab.run("--confirm")
    assert result.letters == "FFFFF"
    warned = ["without a result" in patch.get("warning", "") for patch in result.patches]
    assert warned == [True, False, True, False, False]
    assert [patch.get("checked", False) for patch in result.patches] == warned


def test_a_comment_is_judged_by_the_projects_compiler(lab):
    lab.write({"main.c": "int main(void) {\n  return 1;\n}\n",
               "patchsieve.toml": config("gcc -ansi -o prog main.c")})
    lab.add_set("«1;\n}\n»", ["0;\n}\n// done\n", "0;\n}\n/* done */\n"])
    assert lab.run().letters == "Cs"


def test_only_c99_lets_main_run_off_its_end(lab):
    lab.write({"main.c": '#include <stdio.h>\nint main(void) {\n  puts("no");\n  return 0;\n}\n',
               "want": "yes\n",
               "patchsieve.toml": config("gcc -ansi -Wall -Werror -o prog main.c", tests=(
                   '[[test]]\ncommand = "./prog"\nstdout = "want"\nignore_exit_status = true'))})
    lab.add_set('«no");\n  return 0;»', ['yes");', 'yes");\n  return 0;'])
    assert lab.run().letters == "Cs"


def test_a_glob_reaches_any_depth(lab):
    lab.write({"main.c": MAIN, "patchsieve.toml": config()})
    lab.write({name: DIFF for name in ("a.diff", "one/b.diff", "one/two/c.diff")}, lab.patches)
    assert lab.run(patches=[lab.patches / "**/*.diff"]).letters == "sss"


def test_an_explained_diff_applies_to_a_file_with_crlf(lab):
    lab.write({"main.c": MAIN.replace("\n", "\r\n"), "patchsieve.toml": config()})
    lab.write({"fix.diff": DIFF}, lab.patches)
    lab.run()
    shown = lab.start("explain", "-C", lab.project, "--state", lab.state, lab.patches / "fix.diff")
    lab.finish(shown)
    subprocess.run(["patch", "-p1", "--binary", "-i", f"{shown.stem}.out"], cwd=lab.project,
                   check=True)
    assert b"  r = 2;\r\n" in (lab.project / "main.c").read_bytes()


def test_a_header_outside_the_project_may_paste_a_changed_name(lab):
    kit = lab.folder / "kit"
    lab.write({"table.h": "#define J(a, b) a##b\n#define JOIN(a, b) J(a, b)\n"
                          "static int size(void) { return JOIN(PREFIX, _size); }\n"}, kit)
    lab.write({"main.c": "#define PREFIX list\nstatic const int list_size = 0;\n"
                         "#include <table.h>\nint main(void) { return size() != 1; }\n",
               "patchsieve.toml": config(f"gcc -isystem {kit} -o prog main.c",
                                         more=f'[sandbox]\nreadable = ["{kit}"]')})
    lab.add_set("list_size = «0»", ["1", "2"])
    assert lab.run().letters == "sF"
