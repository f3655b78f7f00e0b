"""Build systems and test frameworks, as users have them."""

import subprocess

import pytest
from harness import MAIN, config
from test_cases import contents

PATCHES = ["r = 2;", "r = 3;", "r = x;"]
CMAKE = """cmake_minimum_required(VERSION 3.20)
project(p C)
enable_testing()
add_executable(prog main.c)
add_test(NAME runs COMMAND prog)
"""
BUILD_FILES = {
    "cmake": {"CMakeLists.txt": CMAKE},
    "meson": {"meson.build": "project('p', 'c')\ntest('runs', executable('prog', 'main.c'))\n"},
    "autotools": {
        "configure.ac": "AC_INIT([p], [1])\nAM_INIT_AUTOMAKE([foreign])\nAC_PROG_CC\n"
                        "AC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n",
        "Makefile.am": "check_PROGRAMS = runs\nruns_SOURCES = main.c\nTESTS = runs\n"},
    "make": {"Makefile": "prog: main.c\n\t$(CC) -o $@ $<\ncheck: prog\n\t./prog\n"},
}


def assert_accelerated(lab):
    lab.add_set("«r = 1;»", PATCHES)
    result = lab.run()
    assert (result.letters, result.routes) == ("sFC", ["tree", "tree", "schema"])
    return result


@pytest.mark.parametrize("system", BUILD_FILES)
def test_init_writes_a_working_configuration(lab, system):
    lab.write({"main.c": MAIN, **BUILD_FILES[system]})
    printed = lab.init().stdout
    assert "wrote " in printed and "\nfails   " in printed and "1 test, of which 1 fails" in printed
    assert "baseline build" not in assert_accelerated(lab).summary["phase_seconds"]


def test_automake_tests_are_those_of_the_generated_makefile(lab):
    lab.write({
        "main.c": MAIN, "on.sh": "#!/bin/sh\n./prog\n", "off.sh": "#!/bin/sh\nfalse\n",
        "skips.sh": "#!/bin/sh\nexit 77\n",
        "configure.ac": BUILD_FILES["autotools"]["configure.ac"].replace(
            "AC_PROG_CC", "AC_PROG_CC\nAM_CONDITIONAL([ON], [true])"),
        "Makefile.am": "check_PROGRAMS = prog\nprog_SOURCES = main.c\nTESTS = skips.sh\n"
                       "if ON\nTESTS += on.sh\nelse\nTESTS += off.sh\nendif\n"})
    assert "2 tests, of which 1 fails" in lab.init().stdout
    assert assert_accelerated(lab).patches[1]["test"] == "on.sh"


def test_a_project_built_in_place_stays_untouched(lab):
    lab.write({"main.c": MAIN, "CMakeLists.txt": CMAKE,
               "patchsieve.toml": config("cmake --build build", '[[test]]\nctest = "build"')})
    subprocess.run("cmake -B build && cmake --build build", shell=True, cwd=lab.project, check=True)
    before = contents(lab.project)
    assert_accelerated(lab)
    assert contents(lab.project) == before


@pytest.mark.parametrize("build", [
    "echo '-DUNUSED=\"a b\" -o prog main.c' > args && gcc @args && rm args",
    "ccache gcc -c main.c && ccache gcc -o prog main.o",
    "./my-compiler -O2 -flto -o prog main.c",
    "mkdir -p out && cd out && clang -c ../main.c && ar rc l.a main.o && clang -o ../prog l.a",
    "git rev-parse --git-dir && gcc -fuse-ld=gold -g -o prog main.c",
])
def test_compilers_are_seen_however_the_build_calls_them(lab, build):
    lab.write({"main.c": MAIN, "my-compiler": '#!/bin/sh\nexec cc "$@"\n',
               "patchsieve.toml": config(build)})
    subprocess.run(["git", "init", "-q", lab.project], check=True)
    assert_accelerated(lab)


@pytest.mark.parametrize("key, header", [
    ("catch2", "#define CATCH_CONFIG_MAIN\n#define CATCH_CONFIG_FAST_COMPILE\n"
               "#include <catch2/catch.hpp>"),
    ("doctest", "#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN\n#include <doctest/doctest.h>"),
], ids=["catch2", "doctest"])
def test_frameworks_run_case_by_case(lab, key, header):
    lab.write({
        "add.cc": "static int total;\nint add(int n) {\n  total -= n;\n  return total;\n}\n",
        "unit.cc": header + '\nint add(int);\nTEST_CASE("adds, [once]") { CHECK(add(2) == 2); }\n'
                            'TEST_CASE("adds twice") { add(2); CHECK(add(3) == 5); }\n',
        "Makefile": "unit: unit.o add.o\n\t$(CXX) -o $@ $^\n",
        "patchsieve.toml": config("make", f'[[test]]\n{key} = "./unit"')})
    lab.add_set("«total -= n;»", ["total += n;", "total = n;", "total += n == 2 ? 1 : 4;"],
                "add.cc")
    result = lab.run()
    assert [patch.get("test") for patch in result.patches] == [None, "adds twice", "adds, [once]"]
    assert (result.letters, set(result.routes)) == ("sFF", {"tree"})


def test_a_script_with_a_list_of_names(lab):
    lab.write({"test.sh": '#!/bin/sh\ncase $1 in p1) ;; "n 1") ./prog;; *) exit 1;; esac\n'})
    lab.simple(PATCHES, tests='[[test]]\ncommand = "./test.sh"\nnames = ["p1", "n 1"]')
    result = lab.run()
    assert (result.letters, result.patches[1]["test"]) == ("sFC", "n 1")


@pytest.mark.parametrize("option, letters", [
    ("", "sFF"), ("ignore_trailing_space = true", "ssF"), ("ignore_exit_status = true", "sFs")])
def test_expected_output_can_be_compared_loosely(lab, option, letters):
    lab.write({"expected": "ok\n"})
    lab.simple(['puts("ok"); r = 2;', 'puts("ok \\t\\n"); r = 2;', 'puts("ok");'],
               tests=f'[[test]]\ncommand = "./prog"\nstdout = "expected"\n{option}')
    assert lab.run().letters == letters


def test_other_failing_tests_are_left_out_on_request(lab):
    tests = '[[test]]\nname = "bug"\ncommand = "./prog"\n[[test]]\nname = "odd"\ncommand = "false"'
    lab.simple(PATCHES, tests=tests)
    assert lab.run().letters == "FFC"
    lab.write({"patchsieve.toml": config(tests=tests, more='failing = ["bug"]')})
    result = lab.run()
    assert result.letters == "sFC"
    assert "tests.failing does not name them: odd" in result.stderr


def test_a_flaky_test_is_reported(lab):
    count = lab.folder / "outside/count"
    lab.write({"count": ""}, count.parent)
    lab.simple(PATCHES, tests=f"""[sandbox]
writable = ["{count.parent}"]
[[test]]
name = "every other time"
command = "echo >> {count}; test $(($(wc -l < {count}) % 2)) = 0"
""")
    result = lab.init()
    assert "flaky   every other time" in result.stdout and "flaky tests" in result.stderr


def test_a_test_that_reads_the_source_falls_back(lab):
    lab.simple(["r = 2;", "goto x; x: r = 2;"],
               tests='[[test]]\ncommand = "./prog"\n[[test]]\ncommand = "! grep goto main.c"')
    result = lab.run()
    assert (result.letters, result.summary["fallbacks"]) == ("sF", {"schema_differs": 2})


@pytest.mark.parametrize("settings, letters, forked", [
    ("env: {'WANTED': '2'}, workdir: meson.current_source_dir()", "sFs", True),
    ("env: {'WANTED': '2'}, workdir: meson.current_source_dir(), should_fail: true", "Fss", False)])
def test_a_meson_test_starts_without_meson_where_that_is_the_same(lab, settings, letters, forked):
    lab.write({
        "main.c": MAIN.replace("r != 2", 'access("main.c", 0) || r != atoi(getenv("WANTED"))'),
        "meson.build": f"project('p', 'c')\ntest('t', executable('prog', 'main.c'), {settings})\n"})
    lab.init()
    lab.add_set("«r = 1;»", ["r = 2;", "r = 3;", "return 77;"])
    result = lab.run()
    assert (result.letters, result.summary["forked_runs"] > 0) == (letters, forked)
