"""Edits that nothing reads cost no build, and setting up repeats nothing."""

import platform

import pytest
from harness import MAIN, config

MAKEFILE = "prog: main.c $(wildcard extra/*.c) limit.h\n\tgcc -o $@ $(filter %.c,$^)\n"
FIX = {"main.c": MAIN.replace("r = 1;", "r = 2;")}


def lay_out(lab, test="./prog", more_rules=""):
    lab.write({"main.c": MAIN, "NEWS": "Changes\n", "limit.h": "/* Old. */\n",
               "Makefile": MAKEFILE + more_rules,
               "patchsieve.toml": config("make", f"[[test]]\ncommand = '{test}'")})


def test_a_changelog_and_a_stray_script_cost_no_build(lab):
    lay_out(lab)
    lab.add_diff(FIX | {"NEWS": "Mended\n", "notes/try.py": "print(2)\n"})
    lab.add_diff({"NEWS": "Nothing\n"})
    result = lab.run()
    assert (result.letters, result.routes) == ("sF", ["schema", "tree"])


@pytest.mark.parametrize("test, edit", [
    ("./prog && ! grep -q TODO NEWS", {"NEWS": "TODO\n"}),
    ("./prog && test ! -e lock", {"lock": "\n"}),
    ("./prog && ! ls | grep -q stray", {"stray": "\n"}),
    ("test ! -d notes && ./prog", {"notes/a": "\n"}),
    ("./prog", {"extra/exit.c": "#include <stdlib.h>\n"
                                "__attribute__((constructor)) void f(void) { exit(1); }\n"}),
])
def test_a_file_that_matters_is_no_idle_one(lab, test, edit):
    lay_out(lab, test)
    lab.add_diff(FIX | edit)
    lab.add_diff(FIX)
    assert lab.run().letters == "Fs"


def test_a_file_that_only_a_rebuild_reads_is_no_idle_one(lab):
    lay_out(lab, more_rules="limit.h: NEWS\n\t! grep -q TODO NEWS && touch $@\n")
    (lab.project / "limit.h").touch()
    lab.add_diff(FIX | {"NEWS": "TODO\n"})
    lab.add_diff(FIX)
    result = lab.run()
    assert (result.letters, result.routes) == ("Cs", ["plain", "tree"])


@pytest.mark.parametrize("opening, header, letters", [
    ('#if 1\n#include "outer.h"\n#endif\n', "#error\n", "Cs"),
    ('#if 0\n#include "outer.h"\n#endif\n#include "outer.h"\n', "#error\n", "Cs"),
    ('#if 0\n#include "outer.h"\n#endif\n#include "outer.h"\nstatic size n;\n',
     "typedef int size;\n", "sC"),
])
def test_a_header_that_only_the_patch_brings_in_is_no_idle_one(lab, opening, header, letters):
    lay_out(lab)
    lab.write({"main.c": '#if 0\n#include "outer.h"\n#endif\n' + MAIN,
               "outer.h": '#include "limit.h"\n'})
    code = {"main.c": opening + FIX["main.c"]}
    lab.add_diff(code | {"limit.h": header})
    lab.add_diff(code)
    assert lab.run().letters == letters


def test_a_build_may_ask_whether_a_file_is_empty(lab):
    lay_out(lab)
    lab.write({"patchsieve.toml": config("test -s NEWS && make")})
    lab.add_diff(FIX | {"NEWS": ""})
    lab.add_diff(FIX | {"NEWS": "Mended\n"})
    result = lab.run()
    assert (result.letters, result.routes) == ("Cs", ["plain", "tree"])


def test_a_new_function_can_have_its_prototype_in_a_header(lab):
    lab.write({"main.c": '#include "part.h"\nint main(void) { return 1; }\n',
               "part.h": "int part(void);\n", "part.c": '#include "part.h"\n',
               "patchsieve.toml": config("g++ -x c++ -o prog main.c part.c")})
    call = {"main.c": '#include "part.h"\nint main(void) { return none(); }\n'}
    for value in (0, 1):
        lab.add_diff(call | {"part.h": "int part(void);\nint none(void);\n",
                             "part.c": f'#include "part.h"\nint none() {{ return {value}; }}\n'})
    lab.add_diff(call)
    result = lab.run()
    assert result.letters == "sFC"
    assert "plain" not in result.routes


def test_other_settings_of_the_tests_keep_the_build(lab):
    lab.simple(["r = 2;", "r = 3;"])
    assert "baseline build" in lab.run().summary["phase_seconds"]
    lab.write({"patchsieve.toml": config(tests='[[test]]\ncommand = "! ./prog"', base=2)})
    result = lab.run()
    assert result.letters == "Fs"
    assert "baseline build" not in result.summary["phase_seconds"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the proof is for x86-64")
def test_a_bug_that_is_an_endless_loop_is_not_waited_for(lab):
    lab.write({"main.c": MAIN.replace("r = 1;", "for (;;) {}"), "patchsieve.toml": config(
        ).replace("{ base", "{ baseline = 100000, base")})
    lab.add_set("«for (;;) {}»", ["r = 2;", "r = 3;"])
    result = lab.run()
    assert result.letters == "sF"
    assert "ran out of time" not in result.stderr
