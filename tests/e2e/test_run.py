"""`init`, `run` and `explain` on one machine: flags, output, bad input and resuming."""

import json
import os
import pty
import re
import shutil
import signal
import subprocess

import pytest
from harness import MAIN, ROOT, config, wait_for

MIXED = ["r = 2;", "r = 3;", "r = 1 + 1;", "r = 4 - 1;", "r = nothing;"]
SLOW = [f"usleep(300000); r = {n % 4} + 0 * {n};" for n in range(16)]


def test_the_example_finds_its_fix(lab):
    example = ROOT / "examples/calendar"
    subprocess.run([example / "propose.py", lab.patches], check=True)
    lab.project = example / "project"
    result = lab.run()
    assert result.summary["patches"] > 300
    assert 1 <= result.letters.count("s") <= 5
    assert result.summary["builds"] <= 6
    assert re.search(r"^plausible: .*line-058.json#4\n@@ .* date.c\n-.*\n\+", result.stdout, re.M)
    assert re.match(r"\d+ patches: \d+ plausible, ", result.stdout.splitlines()[-1])
    assert "\x1b" not in result.stdout + result.stderr


def test_results_have_the_documented_shape(lab):
    path = lab.simple(MIXED + ["r = 2;"])
    result = lab.run()
    row, = result.rows
    assert list(row)[:5] == ["patches_path", "technique", "succlist", "extra", "patches"]
    assert (row["patches_path"], row["technique"]) == (str(path), "expapr")
    assert row["succlist"] == "sFsFCs"
    assert row["patches"][1]["test"] == "./prog"
    assert "'nothing' undeclared" in row["patches"][4]["message"]
    assert result.summary["patches"] == 6
    assert result.work == (2, 2)
    assert result.summary["forked_runs"] == 2
    assert {"isolation", "schema build", "tests"} <= set(result.summary["phase_seconds"])


@pytest.mark.parametrize("flag, work, forked, routes", [
    ("--plain", (5, 4), 0, {"plain"}),
    ("--no-schema", (5, 4), 4, {"plain"}),
    ("--no-dedup", (2, 4), 4, {"schema"}),
    ("--no-forkserver", (2, 2), 0, {"schema", "tree"}),
])
def test_each_technique_can_be_switched_off(lab, flag, work, forked, routes):
    lab.simple(MIXED)
    result = lab.run(flag)
    assert (result.letters, result.work, set(result.routes)) == ("sFsFC", work, routes)
    assert result.summary["forked_runs"] == forked
    assert (result.rows[0]["technique"] == "fallback") == (routes == {"plain"})


def test_failing_tests_run_first(lab):
    lab.simple(["r = 3;"], tests='[[test]]\ncommand = "./prog; true"\n[[test]]\ncommand = "./prog"')
    assert lab.run("-j", 1).summary["test_runs"] == 1
    assert lab.run("-j", 1, "--no-reuse", "--no-prio").summary["test_runs"] == 2


@pytest.mark.parametrize("start", [
    'puts("hello"); fflush(stdout);', 'fopen("main.c", "r");', 'fclose(fopen("note", "w"));'])
def test_no_fork_server_where_initializers_have_effects(lab, start):
    lab.write({"main.c": MAIN + f"__attribute__((constructor)) void start(void) {{ {start} }}\n",
               "patchsieve.toml": config()})
    lab.add_set("«r = 1;»", MIXED)
    result = lab.run()
    assert (result.letters, result.summary["forked_runs"]) == ("sFsFC", 0)


def test_a_finished_run_repeats_for_free_wherever_the_project_lies(lab):
    lab.simple(MIXED)
    first = lab.run()
    lab.project = shutil.copytree(lab.project, lab.folder / "moved here")
    again = lab.run()
    assert (again.letters, again.work, set(again.routes)) == (first.letters, (0, 0), {"store"})
    assert lab.run("--no-reuse").work == first.work
    assert set(lab.run("--plain").routes) == {"plain"}


def test_outputs_and_state_inside_the_project_do_not_spoil_reuse(lab):
    lab.simple(MIXED)
    command = ["run", "-C", lab.project, "--state", lab.project / ".sieve", "--results",
               lab.project / "out.jsonl", "--summary", lab.project / "sum.json", lab.patches]
    lab.call(*command)
    assert "0 builds, 0 test runs" in lab.call(*command).stdout


@pytest.mark.parametrize("number, status", [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_resumes(lab, number, status):
    lab.simple(SLOW)
    process = lab.start_run("--results", "-", patches=["-"], stdin=subprocess.PIPE)
    for text in SLOW:
        process.stdin.write(json.dumps(lab.set_of("«r = 1;»", [text])).encode() + b"\n")
    process.stdin.flush()
    wait_for(lambda: open(f"{process.stem}.out").read().count("\n") >= 3)
    os.killpg(process.pid, number)
    acknowledged = lab.finish(process, status).stdout.count("\n")

    resumed = lab.run()
    assert resumed.letters == "FFsF" * 4
    assert acknowledged <= resumed.routes.count("store") < len(SLOW)
    assert resumed.summary["test_runs"] == len(SLOW) - resumed.routes.count("store")


@pytest.mark.parametrize("route", [[], ["--plain"]])
def test_all_tests_gives_each_rejected_patch_a_row(lab, route):
    lab.simple(["r = 2;", "r = argc + 1;", "r = argc;", "r = 3;"],
               tests='[[test]]\ncommand = "./prog"\n[[test]]\ncommand = "./prog x"')
    result = lab.run("--all-tests", *route)
    assert result.letters == "sFFF"
    assert [patch.get("tests") for patch in result.patches] == [None, "sF", "Fs", "FF"]


def test_a_large_shard_is_built_in_lanes(lab):
    lab.simple([f"r = {n} % 400;" for n in range(800)], build="gcc -O1 -o prog main.c")
    lab.add_set("«int r = 0;»", [f"int r = 0; if (argc > {n}) return 0;" for n in range(800)])
    result = lab.run()
    assert result.letters == ("FFs" + "F" * 397) * 2 + "s" + "F" * 799
    assert (set(result.routes), result.summary["builds"]) == ({"tree"}, 4)


def test_first_stops_at_the_earliest_plausible_patches(lab):
    lab.simple(["r = 3;", "usleep(200000); r = 2;", "r = 4;", "r = 2;", "r = 1 + 1;"])
    lab.add_set("«int r = 0;»", [f"int r = 0; sleep(60 + {n});" for n in range(400)])
    result = lab.run("--first", 2)
    assert result.letters == "FsFs" + "?" * 401
    assert result.summary["test_runs"] < 100


def test_confirm_and_audit_correct_what_a_schema_cannot_know(lab):
    lab.write({"main.c": MAIN.replace("r != 2", "r != 2 || __LINE__ != 10"),
               "patchsieve.toml": config()})
    lab.add_set("«r = 1;»", ["r = 2;", "r = 2;\n", "r = 3;"])
    assert lab.run().letters == "ssF"
    confirmed = lab.run("--confirm")
    assert (confirmed.letters, confirmed.summary["builds"]) == ("sFF", 2)
    assert confirmed.patches[0]["checked"]
    assert confirmed.patches[1]["reason"] == "check_differs"
    assert lab.run().letters == "sFF"

    audited = lab.run("--no-reuse", "--audit", 10)
    assert (audited.letters, audited.summary["audited"]) == ("sFF", 3)
    assert re.search(r"000.json#1: it was judged plausible .* gives failed", audited.stderr)


def test_explain_gives_a_recipe_that_works(lab):
    path = lab.simple(MIXED + ['puts("\\033[2Jwhy"); r = 5;'])
    lab.run()

    def explain(index, status=0):
        return lab.call("explain", "--state", lab.state, f"{path}#{index}", status=status)

    text = explain(1).stdout
    assert "failed (F)" in text and "tree:" in text and f"\n  {path}#3\n" in text
    assert "'nothing' undeclared" in explain(4).stdout
    assert "[2Jwhy" in explain(5).stdout and "\x1b" not in explain(5).stdout
    assert "effects:" in explain(5).stdout
    assert "has 6 patches" in explain(6, status=2).stderr

    for index, status in [(0, 0), (1, 1)]:
        text = explain(index).stdout
        copy = shutil.copytree(lab.project, lab.folder / f"copy{index}")
        (copy / "patch.diff").write_text(text)
        recipe = text.split("and run there:\n")[1]
        assert subprocess.run(["sh", "-ec", recipe], cwd=copy).returncode == status


def test_a_terminal_gets_a_bar_and_colour(lab):
    lab.simple(SLOW[:8])
    for no_colour in ["", "1"]:
        lab.env.update(TERM="xterm", NO_COLOR=no_colour)
        near, far = pty.openpty()
        process = lab.start_run("--no-reuse", stdout=far, stderr=far)
        os.close(far)
        screen = b""
        with pytest.raises(OSError):
            while True:
                screen += os.read(near, 4096)
        lab.finish(process)
        assert re.search(rb"\r\x1b\[K\[=+ +\] \d/8 tests, [\d.]+/s, [\d.]+ s left", screen)
        assert (b"\x1b[32m+" in screen) == (not no_colour)


def test_every_form_of_patch_reaches_a_verdict(lab):
    lab.write({"main.c": "int part(void);\nint main(void) {\n  return part() + 1 != 4;\n}\n",
               "my dir/part.c": "int part(void) {\n  return 1;\n}\n",
               "patchsieve.toml": config("gcc -o prog main.c my*/*.c")})
    in_main = "--- a/main.c\n+++ b/main.c\n@@ ... @@\n-  return part() + 1 != 4;\n+  return %s;\n"
    in_part = "--- a/my dir/part.c\n+++ b/my dir/part.c\n@@ -9 +9 @@\n-  return 1;\n+  return 2;\n"
    added = "--- /dev/null\n+++ b/my x/new.c\n@@ -0,0 +1 @@\n+int zero(void) { return 0; }\n"
    removed = "--- a/my dir/part.c\n+++ /dev/null\n@@ -1,3 +0,0 @@\n-int part(void) {\n" \
              "-  return 1;\n-}\n"
    records = [{"instance_id": "swe", "model_patch": in_part},
               {"filename": "my dir/part.c", "function": "part",
                "code": "int part(void){return 3;}"},
               {"filename": "main.c", "line": 3, "code": "return 0;"},
               {"filename": "../main.c", "content": ""}]
    lab.write({"1.diff": "Here:\n```diff\n" + in_main % "part() + 2 != 4" + in_part + "```\n",
               "2.diff": in_main % "zero()" + added, "3.diff": removed,
               "4.diff": in_part.replace("return 1", "return 7"),
               "5.jsonl": "\n".join(map(json.dumps, records))}, lab.patches)
    result = lab.run()
    assert result.letters == "ssCXFssX"
    assert result.routes == ["schema", "plain", "plain", "none", "tree", "tree", "tree", "none"]
    assert result.summary["fallbacks"] == {"file_added_or_removed": 2}
    assert (result.rows[4]["line"], result.rows[4]["name"]) == (1, "swe")


def test_an_unreadable_file_is_named_and_the_rest_are_validated(lab):
    lab.simple(MIXED)
    (lab.patches / "broken.json").write_text('{"filename": ')
    result = lab.run(status=2)
    assert "broken.json" in result.stderr
    assert result.letters == "sFsFC"


@pytest.mark.parametrize("text, status, message", [
    ('[build]\ncomand = "make"\n', 2, "patchsieve.toml:2: build.comand: unknown key"),
    (config("echo oh no; exit 7"), 3, "`echo oh no; exit 7` ended with status 7\noh no"),
    (config(tests=""), 3, "has no [[test]]"),
    (config(tests='[[test]]\ngtest = "./prog"'), 3,
     "no test came from `./prog --gtest_list_tests`"),
    (config(more='ignore = ["*"]'), 3, "no test is left"),
])
def test_a_bad_project_gets_its_cause(lab, text, status, message):
    lab.simple(MIXED)
    lab.write({"patchsieve.toml": text})
    assert message in lab.run(status=status).stderr


def test_a_wrong_call_is_refused(lab):
    lab.simple(MIXED)
    assert "--frist" in lab.run("--frist", status=2).stderr
    assert "no patches" in lab.run(patches=[], status=2).stderr
    assert "is a folder" in lab.call("run", "--results", ".", "x", status=2).stderr
    assert "patchsieve init" in lab.call("--help").stdout


def test_doubtful_results_come_with_a_warning(lab):
    lab.simple(["r = x;"], tests='[[test]]\ncommand = "./prog; true"')
    warnings = lab.run().stderr
    assert "no test fails on the unpatched project" in warnings
    assert "no patch compiles" in warnings


def test_a_store_serves_one_run_at_a_time(lab):
    lab.simple(["sleep(50);"], base=60)
    first = lab.start_run()
    wait_for(lambda: "tests" in open(f"{first.stem}.err").read())
    assert "another patchsieve is using" in lab.run(status=1).stderr


def test_few_patches_get_no_schema_where_many_strict_units_read_their_file(lab):
    build = "for n in 1 2 3 4 5 6 7 8; do gcc -Wall -Werror -DN=$n -o prog main.c || exit; done"
    lab.simple(["r = 2;", "r = 3;", "int unused; r = 2;"], build=build)
    few = lab.run()
    assert (few.letters, few.summary["fallbacks"]) == ("sFC", {"few_patches": 3})
    lab.add_set("«r = 1;»", ["r = 4;", "r = 5;"])
    more = lab.run("--no-reuse")
    assert (more.letters, more.summary["fallbacks"]) == ("sFCFF", {})


def test_a_slow_build_is_not_bisected_for_a_few_patches(lab):
    lab.simple(["r = 2;", "r = 3;", "void extra(void); extra();"],
               build="sleep 2.2; gcc -c extra.c && ar rc x.a extra.o && gcc -o prog main.c x.a")
    lab.write({"extra.c": "#include <unistd.h>\nvoid extra(void) {}\n"
                          "__attribute__((constructor)) static void start(void) { _exit(0); }\n"})
    run = lab.run()
    assert (run.letters, run.summary["fallbacks"]) == ("sFs", {"acts_unreached": 3})


def test_a_lone_patch_of_a_slow_build_gets_that_one_build(lab):
    lab.simple(["r = 2;"], build="sleep 1.2; gcc -o prog main.c")
    run = lab.run()
    assert (run.letters, run.summary["fallbacks"], run.work) == ("s", {"lone_patch": 1}, (1, 1))


def test_init_takes_the_flags_of_run_without_listing_them(lab):
    lab.simple(["r = 2;"])
    listed = lab.call("init", "--help").stdout
    assert "--jobs" in listed and "--first" not in listed and "--audit" not in listed
    flags = ["--first", 1, "--audit", 1, "--plain", "--confirm"]
    assert "1 test" in lab.run(*flags, verb="init", patches=[]).stdout
