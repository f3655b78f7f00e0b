"""Each kind of reuse, across workers, users and restarts, and what ends it."""

import pytest
from cluster import Cluster
from harness import MAIN, config
from test_run import MIXED

ONE = '[[test]]\ncommand = "./prog"\n'


@pytest.fixture
def elsewhere(lab):
    """Submits as a new user, to a restarted coordinator with a new worker."""
    cluster, workers = Cluster(lab), []

    def submit(**options):
        for process in [cluster.server, *workers]:
            process.kill()
            process.wait()
        cluster.serve()
        workers.append(cluster.worker(f"worker{len(workers)}"))
        return cluster.submit(ticket=cluster.issue(f"user{len(workers)}"), **options)

    return submit


def test_a_known_patch_costs_nothing_in_any_form(lab, elsewhere):
    lab.simple(MIXED)
    assert elsewhere().work == (2, 2)
    lab.write({"fix.diff": "--- a/main.c\n+++ b/main.c\n@@ ... @@\n-  r = 1;\n+  r = 2;\n"},
              lab.patches)
    again = elsewhere()
    assert (again.letters, again.work, set(again.routes)) == ("sFsFCs", (0, 0), {"store"})


def test_only_an_added_test_runs(lab, elsewhere):
    lab.simple(MIXED, tests=ONE + '[[test]]\ncommand = "./prog a"\n')
    assert elsewhere().work == (2, 3)
    lab.write({"patchsieve.toml": config(
        tests=ONE + '[[test]]\ncommand = "./prog a"\n[[test]]\ncommand = "./prog b"\n')})
    more = elsewhere()
    assert (more.letters, more.work) == ("sFsFC", (2, 1))
    assert more.routes == ["tree", "store", "tree", "store", "store"]
    lab.write({"patchsieve.toml": config(tests='[[test]]\ncommand = "./prog a"\n' + ONE)})
    assert elsewhere().work == (0, 0)


def test_new_patches_skip_tests_that_miss_their_site(lab, elsewhere):
    lab.write({"main.c": MAIN.replace("  r = 1;", "  if (argc > 1) return 0;\n  r = 1;"),
               "patchsieve.toml": config(tests=ONE + ONE + 'names = ["a", "b", "c"]')})
    assert elsewhere(patches=[lab.add_set("«r = 1;»", ["r = 2;"])]).work == (2, 4)
    new = elsewhere(patches=[lab.add_set("«r = 1;»", ["r = 1 + 1;"])])
    assert (new.letters, new.work) == ("s", (2, 1))


def test_what_is_known_of_an_added_operand_says_nothing_of_its_condition(lab):
    lab.write({"main.c": MAIN.replace("r = 1;", "if (getenv(\"NONE\")) r = 2;"),
               "patchsieve.toml": config()})
    at = 'if («getenv("NONE")»)'
    for patch, letter in [('getenv("NONE") && argc', "F"), ('getenv("NONE") || argc', "s"),
                          ('argc && getenv("NONE")', "F"), ("argc", "s")]:
        result = lab.run(patches=[lab.add_set(at, [patch])])
        assert (result.letters, result.routes) == (letter, ["tree"])


def test_a_run_stops_at_a_known_leaf_unless_its_way_holds_an_address(lab, elsewhere):
    lab.write({"main.c": MAIN.replace("r = 1;", "for (int n = 0; n < 4; n++) if (n < 1) r += 1;\n"
                                                "  while (r == 3) sleep(1);"),
               "patchsieve.toml": config()})
    first = elsewhere(patches=[lab.add_set("if («n < 1»)", ["n < 2", "n < 3", "n < 4"]),
                               lab.add_set("«r += 1;»", ["r += 2;"])])
    assert (first.letters, first.summary["stopped_runs"]) == ("sTFs", 0)
    new = elsewhere(patches=[lab.add_set("if («n < 1»)", ["n <= 1", "n <= 2", "1", "n % 2"]),
                             lab.add_set("«r += 1;»", ["r = r + 2;"])])
    assert (new.letters, new.summary["stopped_runs"]) == ("sTFss", 3)


@pytest.mark.parametrize("change", ["source", "flags", "variable", "compiler", "header", "test",
                                    "input", "limit"])
def test_no_stale_result_is_reused(lab, change):
    outside = lab.folder / "bin"
    lab.env["PATH"] = f"{outside}:{lab.env['PATH']}"
    lab.write({"mycc": '#!/bin/sh\nexec gcc -I"$(dirname "$0")" "$@"\n', "h.h": ""}, outside)
    source = "#include <h.h>\n#ifndef N\n#define N 2\n#endif\n" + MAIN.replace(
        "r != 2", "r != N || argc > 1 || getchar() == 'x'")
    build, tests = "mycc $CFLAGS -o prog main.c", ONE + 'stdin = "input"\n'
    lab.write({"main.c": source, "input": "", "other.h": "",
               "patchsieve.toml": config(build + " -include other.h", tests)})
    lab.add_set("«r = 1;»", ["usleep(300000); r = 2;"])
    assert lab.run().letters == "s"
    assert lab.run().work == (0, 0)

    if change == "variable":
        lab.env["CFLAGS"] = "-DN=3"
    lab.write({"compiler": {"mycc": '#!/bin/sh\nexec gcc -DN=3 -I"$(dirname "$0")" "$@"\n'},
               "header": {"h.h": "#define N 3\n"}}.get(change, {}), outside)
    lab.write({
        "source": {"other.h": "#define N 3\n"},
        "flags": {"patchsieve.toml": config(build + " -DN=3", tests)},
        "test": {"patchsieve.toml": config(build + " -include other.h",
                                           tests.replace("./prog", "./prog x"))},
        "input": {"input": "x"},
        "limit": {"patchsieve.toml": config(build + " -include other.h", tests, base=0.05)},
    }.get(change, {}))
    assert lab.run().letters == ("T" if change == "limit" else "F")
