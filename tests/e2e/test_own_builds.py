"""Builds of their own skip what they can, and still give the verdicts of the project's build."""

import pytest
from harness import config

FILES = {
    "table.h": "extern int table[];\n",
    "table.c": '#include "table.h"\nint table[] = {1};\n',
    "other.c": "int other(void) { return 0; }\n",
    "main.c": '#include "table.h"\nint other(void);\n'
              "int main(void) { return table[0] + other() != 5; }\n",
}
LINK = "prog: main.o table.o other.o\n\tgcc -o $@ $^\n"
ARCHIVE = "prog: main.o libx.a\n\tgcc -o $@ $^\nlibx.a: table.o other.o\n"
VALUES = ["2", "3", "5", "oops", "4", "6"]


def run_tables(lab, makefile, *flags, values=VALUES):
    """Returns the verdicts, and how often the project's build has run for a patch."""
    lab.write({"tally/runs": ""}, lab.folder)
    tally = lab.folder / "tally"
    lab.write(FILES | {"Makefile": makefile, "patchsieve.toml": config(
        f"echo >>{tally}/runs; make", more=f'[sandbox]\nwritable = ["{tally}"]')})
    for value in values:
        lab.add_diff({"table.c": FILES["table.c"].replace("{1}", f"{{{value}}}")})
    result = lab.run("-j", 1, *flags)
    assert set(result.routes) == {"plain"}
    return result.letters, len((tally / "runs").read_text()) - 1


@pytest.mark.parametrize("makefile", [
    LINK,
    ARCHIVE + "\tar rcs $@ $^\n",
    ARCHIVE + "\trm -f $@; ar qc $@ other.o; ar q $@ table.o; ranlib $@\n",
    LINK + "CFLAGS = -MD -MF $@.Tpo\n%.o: %.c\n\tclang $(CFLAGS) -c $<; mv $@.Tpo $@.Po\n",
    "prog: main.c table.c other.c\n\tgcc -o $@ $^\n",
])
def test_later_patches_repeat_only_the_steps_of_the_first(lab, makefile):
    # The project's build also confirms the error.
    assert run_tables(lab, makefile) == ("FFsCFF", 2)


@pytest.mark.parametrize("rule", [
    "gcc -c -o new.o $< && mv new.o $@",
    "gcc -c -o new.o $< && cp new.o $@",
    "gcc -c -o new.o $< && ln -f new.o $@",
    "gcc -c -o /tmp/new.o $< && mv /tmp/new.o $@",
    "gcc -S -o /dev/stdout $< >new.s && gcc -c -o $@ new.s",
    "gcc -E $< >new.c && gcc -c -o $@ new.c",
    "gcc -c -xc -o $@ - <$<",
])
def test_a_change_that_travels_another_way_gets_the_projects_build(lab, rule):
    assert run_tables(lab, f"{LINK}table.o: table.c\n\t{rule}\n") == ("FFsCFF", 6)


@pytest.mark.parametrize("makefile, letters", [
    (LINK + "\t! ./prog\n", "FFCC"),
    (LINK + "\ttest $$(stat -c %s prog) -lt 100000\n", "FFsC"),
    (LINK.replace("$^", "$^ -Wl,-M >map") + "\t! grep -q 0x57e44 map\n", "FFsC"),
    (LINK.replace("gcc -o $@ $^", "echo $^ >list; gcc -o $@ @list; echo -v >list"), "FFss"),
    (ARCHIVE.replace("gcc -o $@ $^", "rm -f libx.so; gcc -o $@ $< -L. -lx; $(SHARED)")
     + "\tar rcs $@ $^\nSHARED = gcc -shared -o libx.so other.o zero.c\n", "FFss"),
])
def test_what_else_the_build_does_with_a_change_still_counts(lab, makefile, letters):
    lab.write({"zero.c": "int table[1];\n"})
    assert run_tables(lab, makefile, values=["2", "3", "5", "5, [90000] = 1"])[0] == letters


def test_a_build_that_reads_warnings_sees_new_ones(lab):
    rule = "table.o: table.c\n\tgcc -c $< 2>log; cat log; test ! -s log\n"
    assert run_tables(lab, LINK + rule, values=["2", "3", "5 + (1ul << 32)"]) == ("FFC", 3)


@pytest.mark.parametrize("flag", ["--plain", "--no-schema"])
def test_requested_builds_take_no_shortcut(lab, flag):
    assert run_tables(lab, LINK, flag) == ("FFsCFF", 6)


def test_an_object_is_reused_where_patches_agree_on_all_that_it_reads(lab):
    # The exit status tells the second in which main.o was compiled.
    timed = ('#include "table.h"\nint main(void) {\n'
             '  return table[0] == 5 ? 0 : __TIME__[7];\n}\n')
    lab.write(FILES | {"main.c": timed, "patchsieve.toml": config("make && sleep 1"),
                       "Makefile": LINK + "main.o table.o: table.h\n"})
    for value in "235":
        lab.add_diff({"table.h": "extern long table[];\n",
                      "table.c": FILES["table.c"].replace("int", "long").replace("1", value)})
    result = lab.run("-j", 1)
    assert result.letters == "FFs"
    assert result.patches[0]["message"] == result.patches[1]["message"]


@pytest.mark.parametrize("header", ["", "#pragma pack(1)\n",
                                    "enum { level = __INCLUDE_LEVEL__ };\n"])
def test_a_preamble_is_precompiled_where_that_changes_nothing(lab, header):
    source = ('#include "shared.h"\n#include <cstdio>\n'
              "int table[] = {1};\nint line() { return __LINE__; }\n")
    lab.write({"shared.h": "extern int table[];\nint line();\n" + header, "table.cc": source,
               "main.cc": '#include "shared.h"\nint main() { return table[0] + line() != 9; }\n',
               "clean": "#!/bin/sh\n! { ls; cat table.cc; } | grep 'patchsieve.h'\n",
               "Makefile": "prog: main.o table.o\n\tg++ -o $@ $^\n",
               "patchsieve.toml": config("make", '[[test]]\ncommand = "./prog && ./clean"')})
    for value in VALUES:
        lab.add_diff({"table.cc": source.replace("{1}", f"{{{value}}}")})
    result = lab.run("-j", 1)
    assert result.letters == "FFsCFF"
    assert result.summary["builds"] == len(VALUES) + (header == "")


def test_tests_that_use_no_changed_file_are_not_run(lab):
    tests = "".join(f'[[test]]\ncommand = "{command}"\n' for command in
                    ["./prog", "./apart", "./apart 2", "! grep -q 5,.7 table.c"])
    lab.write(FILES | {"apart.c": "int main(void) { return 0; }\n",
                       "Makefile": "all: prog apart\n" + LINK,
                       "patchsieve.toml": config("make", tests)})
    for value in ("5", "5, 7"):
        lab.add_diff({"table.c": FILES["table.c"].replace("{1}", f"{{{value}}}")})
    result = lab.run()
    assert (result.letters, result.summary["test_runs"]) == ("sF", 4)
    assert lab.run("--plain", "--no-reuse").summary["test_runs"] > 4


def test_a_scripts_interpreter_is_among_its_files(lab):
    lab.write(FILES | {"main.c": FILES["main.c"].replace("!= 5", "> 4"), "script": "#!./prog\n",
                       "Makefile": LINK,
                       "patchsieve.toml": config("make", '[[test]]\ncommand = "./script"')})
    lab.add_set("{«1»}", ["4", "5"], "table.c")
    assert lab.run().letters == "sF"
