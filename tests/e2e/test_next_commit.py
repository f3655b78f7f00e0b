"""What a worker carries from one commit of a project to the next, and what it must not."""

import shutil

import pytest
from harness import MAIN, config

PART = "#include <part.h>\nint part(void) { return PART; }\n"
OBJECTS = "objects/*/[0-9a-f]*/*"
COMPILERS = pytest.mark.parametrize("compiler", ["gcc", "clang-19"])


def makefile(compiler="gcc", flags="", recipe="$(CC) $(CFLAGS) -c part.c -o $@"):
    return (f"CC = {compiler}\nCFLAGS = -Ifirst -Isecond {flags}\n"
            f"prog: main.o part.o\n\t$(CC) -o $@ $^\npart.o: part.c\n\t{recipe}\n")


def commit(lab, files):
    """Its patches pass where they add up to two with the project's PART."""
    lab.write(files)
    shutil.rmtree(lab.patches, ignore_errors=True)
    lab.add_set("«r = 1;»", [f"r = part() + {n};" for n in range(3)])
    return lab.run()


def first_commit(lab, files=None):
    result = commit(lab, {"main.c": "int part(void);\n" + MAIN, "part.c": PART,
                          "second/part.h": "#define PART 1\n", "Makefile": makefile(),
                          "patchsieve.toml": config("make")} | (files or {}))
    assert result.letters == "FsF"
    return lab.kept(OBJECTS)


@COMPILERS
def test_objects_and_analyses_are_reused(lab, compiler):
    objects = first_commit(lab, {"Makefile": makefile(compiler)})
    analyses = lab.kept("analyses/*")
    assert len(objects) == 2
    assert commit(lab, {"part.c": PART.replace("PART;", "PART + 1;")}).letters == "sFF"
    assert objects.items() < lab.kept(OBJECTS).items()
    assert len(lab.kept(OBJECTS)) == 3
    assert len(lab.kept("analyses/*").items() - analyses.items()) == 1


def test_another_checkout_reuses_them_and_rests_on_the_same_toolchain(lab):
    objects = first_commit(lab)
    lab.project = shutil.copytree(lab.project, lab.folder / "other")
    result = lab.run()
    assert (result.letters, result.summary["test_runs"]) == ("FsF", 0)
    assert lab.kept(OBJECTS) == objects


@COMPILERS
def test_objects_for_this_processor_are_reused(lab, compiler):
    objects = first_commit(lab, {"Makefile": makefile(compiler, flags="-march=native")})
    result = commit(lab, {"notes": ""})
    assert (result.letters, len(objects), lab.kept(OBJECTS)) == ("FsF", 2, objects)


def test_a_reused_object_comes_with_its_other_files_and_its_messages(lab):
    recipe = ("$(CC) $(CFLAGS) -MD -MF part.Tpo -c part.c -o $@ 2>log && mv part.Tpo part.Po && "
              "grep -q second/part.h part.Po && grep -q greeting log")
    objects = first_commit(lab, {"Makefile": makefile(recipe=recipe),
                                 "part.c": PART + "#warning greeting\n"})
    result = commit(lab, {"notes": ""})
    assert (result.letters, len(objects), lab.kept(OBJECTS)) == ("FsF", 2, objects)
    assert "plain" not in result.routes


@COMPILERS
def test_a_new_version_or_comment_in_a_header_changes_no_object(lab, compiler):
    header = '/* Of release 1. */\n#define VERSION "1"\n#define PART 1\n'
    objects = first_commit(lab, {"Makefile": makefile(compiler), "second/part.h": header})
    result = commit(lab, {"second/part.h": header.replace('1"', '10"').replace("1.", "10.")})
    assert (result.letters, lab.kept(OBJECTS)) == ("FsF", objects)


def test_a_precompiled_header_gets_its_new_macros(lab):
    recipe = "$(CC) -c second/part.h -o part.h.gch && $(CC) -I. -c part.c -o $@"
    first_commit(lab, {"Makefile": makefile(recipe=recipe)})
    assert commit(lab, {"second/part.h": ZERO}).letters == "FFs"


PASTED = "#define JOIN(a, b) a##b\n#define VALUE 1\n#define PART JOIN(VA, LUE)\n"
ON_LINE = "\nenum { LINE = __LINE__ };\n#define PART (LINE - 1)\n"
INCLUDED_BYTES = ('__asm__(".data\\nbyte: .incbin \\"digit\\"\\n.text");\nextern char byte;\n'
                  "#define PART (byte - '0')\n")
OPTIONAL = ("#if __has_include(<sub/zero.h>)\n#define PART 0\n#else\n#define PART 1\n#endif\n")
ZERO = "#define PART 0\n"


@COMPILERS
@pytest.mark.parametrize("before, change", [
    ({}, {"second/part.h": ZERO}),
    ({"first/other.h": ""}, {"first/part.h": ZERO}),
    ({}, {"first/part.h": ZERO}),
    ({"second/part.h": OPTIONAL}, {"second/sub/zero.h": ""}),
    ({"second/part.h": INCLUDED_BYTES, "digit": "1"}, {"digit": "0"}),
    ({"second/part.h": PASTED}, {"second/part.h": PASTED.replace("1", "0")}),
    ({"second/part.h": ON_LINE}, {"second/part.h": ON_LINE[1:]}),
], ids=["header", "hiding header", "hiding folder", "optional header", "included bytes",
        "pasted name", "moved line"])
def test_a_changed_input_is_seen(lab, compiler, before, change):
    assert len(first_commit(lab, {"Makefile": makefile(compiler)} | before)) == 2
    assert commit(lab, change).letters == "FFs"


@pytest.mark.parametrize("setting", ["CFLAGS += -DPART=0", "export C_INCLUDE_PATH = zero"])
def test_a_changed_command_or_variable_is_seen(lab, setting):
    header = "#if __has_include(<zero.h>)\n#include <zero.h>\n#elif !defined PART\n"
    first_commit(lab, {"second/part.h": header + "#define PART 1\n#endif\n", "zero/zero.h": ZERO})
    assert commit(lab, {"Makefile": makefile() + setting + "\n"}).letters == "FFs"


def test_a_changed_header_outside_the_project_is_seen(lab):
    outside = lab.folder / "outside"
    lab.write({"value.h": "#define PART 1\n"}, outside)
    assert len(first_commit(lab, {
        "second/part.h": f'#include "{outside}/value.h"\n',
        "patchsieve.toml": config("make", more=f'[sandbox]\nreadable = ["{outside}"]')})) == 2
    lab.write({"value.h": ZERO}, outside)
    assert commit(lab, {}).letters == "FFs"


@pytest.mark.parametrize("afterwards", [
    "cp zero/part.h second/part.h", "mv second old && mv zero second",
    "$(CC) -Izero -c part.c -o other.o && cp $@ linked.o && cp other.o $@"])
def test_nothing_is_kept_that_the_build_has_changed_since(lab, afterwards):
    recipe = f"$(CC) $(CFLAGS) -c part.c -o $@ && {afterwards}"
    text = makefile(recipe=recipe).replace("-o $@ $^", "-o $@ main.o `ls linked.o || echo part.o`")
    first_commit(lab, {"Makefile": text, "zero/part.h": ZERO})
    is_object = "linked.o" in afterwards
    after = commit(lab, {"Makefile": makefile()} | ({} if is_object else {"second/part.h": ZERO}))
    assert after.letters == ("FsF" if is_object else "FFs")


def test_a_spoiled_object_is_made_again(lab):
    for path in first_commit(lab):
        path.write_bytes(path.read_bytes()[:-40] + bytes(40))
    assert commit(lab, {"notes": ""}).letters == "FsF"


def test_a_header_that_a_failed_trial_has_missed_is_noticed(lab):
    outside = lab.folder / "outside"
    outside.mkdir()
    flags = f"`$(CC) -I{outside} -c trial.c 2>/dev/null && echo -DPART=0 || echo -DPART=1`"
    first_commit(lab, {
        "Makefile": makefile(flags=flags), "trial.c": "#include <feature.h>\n", "second/part.h": "",
        "patchsieve.toml": config("make", more=f'[sandbox]\nreadable = ["{outside}"]')})
    lab.write({"feature.h": ""}, outside)
    assert lab.run().letters == "FFs"
