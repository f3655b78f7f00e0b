"""The shortcuts before a schema's build leave the last word to the project's own compiler."""

import pytest
from harness import config

PROGRAM = """\
#define DECLARE(name) int name = 2
#ifndef __clang__
int for_gcc = 2;
#endif
int twice(int n) { return 2 * n; }
int main(void) {
  int r = 0, spare = 0;
  DECLARE(late);
  spare++;
  if (spare > 5) r = 7;
  r = 1;
  spare++;
  while (spare < 0);
  spare += late;
  if (spare > 0) {
    spare = 0;
    spare++;
    spare++;
    r += late - 2;
  }
  return r != 2;
}
"""


def judge(lab, at, patches, *flags, compiler="gcc"):
    lab.write({"main.c": PROGRAM, "patchsieve.toml": config(f"{compiler} -o prog main.c")})
    lab.add_set(at, patches)
    return lab.run(*flags)


def test_the_schema_is_built_once_where_clang_guesses_right(lab):
    result = judge(lab, "«r = 1;»", ["r = 2;", "r = 3;", "r = nothing;", "return;"],
                   compiler="g++ -x c++")
    assert (result.letters, result.summary["builds"]) == ("sFCC", 2)


def test_what_only_clang_accepts_is_uncompilable(lab):
    result = judge(lab, "«r = 1;»", ["r = 2;", "r = 2; { int *_Nullable p = 0; }"])
    assert (result.letters, result.routes) == ("sC", ["tree", "schema"])
    assert result.summary["builds"] == 3, "the probe, a schema that fails, and one that builds"


def test_what_only_the_projects_compiler_accepts_gets_a_second_schema(lab):
    result = judge(lab, "«r = 1;»", ["r = 3;", "{ int two(void) { return 2; } r = two(); }"])
    assert (result.letters, result.routes) == ("Fs", ["tree", "schema"])
    assert result.summary["builds"] == 3


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_name_is_missing_for_many_patches_only_if_the_compiler_misses_it(lab, jobs):
    patches = [f"r = {name} + {n};" for name in ("nothing", "for_gcc") for n in range(4)]
    result = judge(lab, "«r = 1;»", ["r = 3;", *patches], "-j", jobs, compiler="g++ -x c++")
    assert result.letters == "FCCCCsFFF"
    assert "plain" not in result.routes
    inferred = [patch["message"] == "main.c:11: error: 'nothing' undeclared"
                for patch in result.patches[1:5]]
    assert sum(inferred) == 2


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("at, patches, letters", [
    ("«r = 1;»", ["else r = 2;", "r = 2; do", "r = 2; while", "r = 2; goto nowhere;"], "ssCC"),
    ("«DECLARE(late);»", ["", "DECLARE(other);", "DECLARE(late); late++;"], "CCs"),
    ("{\n    «spare = 0;»", ["DECLARE(r); r++;", "late++;", "DECLARE(late); late++;"], "Fss"),
    ("«if (spare > 0)» {", ["r++; if (spare > 0)", "if (r++) if (spare > 0)"], "ss"),
], ids=["neighbours", "lost declaration", "hidden name", "moved block"])
def test_a_patch_is_judged_with_the_statements_that_depend_on_it(lab, at, patches, letters, jobs):
    result = judge(lab, at, patches, "-j", jobs)
    assert result.letters == letters
    assert "plain" not in result.routes


def test_captured_code_is_never_abridged(lab):
    lab.write({"patchsieve.toml": config(), "main.c": """\
int main(void) {
  int r = 0, n = 2, spare = 0;
  if (n > 0) { spare = 0; spare = 0; spare = 0; r++; n--; }
  return r != 2;
}
"""})
    lab.add_set("«if (n > 0)»", ["if (n > 5) ; else", "if (n > 5) ; else if (n < 0)",
                                 "if (n > 0) while (n > 0)", "for (int k = 0; k < 2; k++)",
                                 "for (int k = 0; k < 3; k++)"])
    result = lab.run()
    assert (result.letters, result.routes[3:]) == ("FFssF", ["tree", "tree"])


@pytest.mark.parametrize("flags", ["", "-flto"])
def test_a_schema_is_linked_through_an_archive(lab, flags):
    lab.write({
        "part.c": "int part(void) { return 1; }\n",
        "main.c": "int part(void);\nint main(void) { return part() != 2; }\n",
        "patchsieve.toml": config(f"gcc {flags} -c part.c && rm -f part.a && ar rc part.a part.o"
                                  f" && ranlib part.a && gcc {flags} -o prog main.c part.a")})
    lab.add_set("return «1»;", ["2", "3"], "part.c")
    result = lab.run()
    assert (result.letters, result.routes, result.summary["builds"]) == ("sF", ["tree"] * 2, 2)


MISLEADING = ["if (spare > 5) r = 7; r = 2;", "if (spare > 5)\n    r = 7;\n    r = 3;",
              "if (spare > 5)\n    r = 7;\n  r = 2;", "r = 3;"]


@pytest.mark.parametrize("compiler, letters", [
    ("gcc -Wall -Werror", "CCsF"), ("g++ -x c++ -Wall -Werror", "CCsF"),
    ("clang -Wall -Werror", "sCsF"),
    ("gcc -Wall -Werror -Wno-error=misleading-indentation", "sFsF")])
def test_misleading_indentation_can_be_an_error(lab, compiler, letters):
    result = judge(lab, "«r = 1;»", MISLEADING, compiler=compiler)
    assert result.letters == letters == lab.run("--plain").letters
    assert "plain" not in result.routes
    if letters[1] == "C":
        assert result.patches[1]["message"].startswith(("main.c:11:3: ", "main.c:13:5: "))


@pytest.mark.parametrize("text, letters", [("#line 1\n" + PROGRAM, "sFsF"),
                                           (PROGRAM + "#line 1\n", "CCsF")], ids=["above", "below"])
def test_a_files_own_line_directive_turns_that_error_off(lab, text, letters):
    lab.write({"main.c": text, "patchsieve.toml": config("gcc -Wall -Werror -o prog main.c")})
    lab.add_set("«r = 1;»", MISLEADING)
    assert lab.run().letters == letters


BRACES = """\
#define OPEN {
#define CLOSE }
void set(int *p) {
  *p = 1;
%s}
int main(void) { int r = 0; set(&r); return r != 2; }
"""


@pytest.mark.parametrize("compiler, jobs", [("gcc", 1), ("gcc -std=c99 -pedantic-errors", 1),
                                            ("g++ -x c++", 2), ("clang", 2)])
@pytest.mark.parametrize("directive", ["", "#undef X\n"], ids=["copied", "in place"])
def test_a_block_that_one_patch_opens_and_another_closes(lab, compiler, jobs, directive):
    lab.write({"main.c": BRACES % directive,
               "patchsieve.toml": config(f"{compiler} -o prog main.c")})
    lab.add_set("«*p = 1;»", ["*p = 2; OPEN", "*p = 2;", "*p = 3;", "*p = 2; CLOSE",
                              "OPEN *p = 2; CLOSE"])
    assert lab.run("-j", jobs).letters == "CsFCs"


def test_a_declaration_that_gcc_takes_for_a_nested_function_needs_no_build_of_its_own(lab):
    result = judge(lab, "«r = 1;»", ["int n += 1;", "r = 2;"], compiler="gcc -pedantic-errors")
    assert (result.letters, result.routes) == ("Cs", ["schema", "tree"])


@pytest.mark.parametrize("flags, checks", [
    ("-Werror=strict-aliasing -Werror=switch -Werror=pointer-arith", 0), ("-Werror=restrict", 2)])
def test_plausible_patches_compile_alone_unless_the_parser_gives_all_errors(lab, flags, checks):
    def builds(patches, letters):
        result = judge(lab, "«r = 1;»", patches, "--no-reuse", compiler=f"gcc -O2 {flags}")
        assert result.letters == letters
        return result.summary["builds"]

    failing = builds(["r = 3;", "r = 4;"], "FF")
    assert builds(["r = 2;", "r += 2;"], "FFss") - failing == checks


TWO_UNITS = {"main.c": '#include "shared.h"\nint main(void) {\n  return 1;\n}\n',
             "other.c": '#include "shared.h"\n',
             "shared.h": "static inline int one(void) {\n  return 1;\n}\n"}


def lay_out_two_units(lab):
    """Returns a function that counts a source's compilations since the baseline."""
    lab.write(TWO_UNITS)
    log = lab.folder / "log" / "compiled"
    log.parent.mkdir()
    lab.write({"patchsieve.toml": config("make") + f'[sandbox]\nwritable = ["{log.parent}"]\n',
               "Makefile": "prog: main.o other.o\n\tgcc -o $@ $^\n"
                           f"%.o: %.c shared.h\n\techo $< >>{log}\n\tgcc -c $<\n"})
    lab.init()
    log.write_text("")
    return lambda name: log.read_text().split().count(name)


def main_with(line):
    return {"main.c": TWO_UNITS["main.c"].replace("return 1;", line)}


def test_a_call_of_an_unknown_function_costs_no_second_schema(lab):
    compilations = lay_out_two_units(lab)
    for line in ("return 0;", "return invented();", "return getpid() == 0;"):
        lab.add_diff(main_with(line))
    lab.add_diff({"shared.h": TWO_UNITS["shared.h"].replace("1", "2")})
    result = lab.run()
    assert (result.letters, result.summary["fallbacks"]) == ("sCsF", {})
    assert compilations("other.c") == 1


def test_a_header_whose_patches_have_left_is_not_part_of_the_schema(lab):
    compilations = lay_out_two_units(lab)
    for line in ("return 0;", "return 2;"):
        lab.add_diff(main_with(line))
    placed = 'static int mark __attribute__((section("marks"))); return mark;'
    lab.add_diff({"shared.h": TWO_UNITS["shared.h"].replace("return 1;", placed)})
    result = lab.run()
    assert (result.letters, result.summary["fallbacks"]) == ("sFF", {"acts_unreached": 1})
    assert compilations("other.c") == 1


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_long_method_is_woven(lab, jobs):
    filler = "  log(1);\n" * 500
    lab.write({"patchsieve.toml": config("g++ -o prog main.cc"), "main.cc": f"""\
void log(int) {{}}
struct Long {{ int run(); }};
int Long::run() {{
{filler}  return 1;
}}
int main() {{ return Long().run() != 2; }}
"""})
    lab.add_set("«return 1;»", ["return 2;", "return 3;"], "main.cc")
    result = lab.run("-j", jobs)
    assert (result.letters, result.routes) == ("sF", ["tree", "tree"])
