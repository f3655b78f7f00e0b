"""Campaigns of many small projects, and small changes to a large one."""

from harness import MAIN, config


def run_all(lab, patches_by_project, *flags, **settings):
    manifest = ""
    for name, patches in patches_by_project.items():
        lab.project, lab.patches = lab.folder / name, lab.folder / f"{name}-patches"
        lab.simple(patches, **settings)
        lab.write({"name": name})
        manifest += f'[[project]]\ndir = "{name}"\npatches = ["{name}-patches"]\n'
    lab.write({"all.toml": manifest}, lab.folder)
    return lab.run("--manifest", "all.toml", *flags, patches=[])


def test_a_schema_is_built_only_where_it_pays(lab):
    result = run_all(lab, {"one": ["r = 2;"], "few": ["r = 3;", "r = 2;"],
                           "many": [f"r = {n};" for n in range(2, 10)]})
    assert result.letters == "s" + "Fs" + "sFFFFFFF"
    assert [patch["reason"] for patch in result.patches[:3]] == [
        "lone_patch", "few_patches", "few_patches"]
    assert "plain" not in result.routes[3:]


def test_projects_side_by_side_keep_their_own_verdicts(lab):
    projects = {f"p{n}": [f"r = {(n + k) % 6 + 2};" for k in range(6)] for n in range(8)}
    result = run_all(lab, projects, "-j", 4)
    assert {row["project"]: row["succlist"] for row in result.rows} == {
        name: "".join("s" if patch == "r = 2;" else "F" for patch in patches)
        for name, patches in projects.items()}


COST_NOTES = 1  # A build's time and memory are kept among the analyses.


def lay_out_large_project(lab, more=None):
    parts = {f"part{n}.c": f"int part{n}(void) {{ return {n}; }}\n" for n in range(12)}
    lab.write(parts | {"main.c": "int part3(void);\n" + MAIN} | (more or {}) | {
        "Makefile": "prog: $(patsubst %.c,%.o,$(wildcard *.c))\n\tgcc -o $@ $^\n",
        "patchsieve.toml": config("make CFLAGS=-fno-builtin")})


def test_only_the_units_that_patches_touch_are_analysed(lab):
    lay_out_large_project(lab)
    lab.add_set("«r = 1;»", ["r = part3() - 1;", "r = part3();"])
    first = lab.run("-j", 1)
    assert (first.letters, len(lab.kept("analyses/*"))) == ("sF", 1 + COST_NOTES)
    lab.add_set("return «3»", ["4", "5"], "part3.c")
    second = lab.run("-j", 1)
    assert (second.letters, len(lab.kept("analyses/*"))) == ("sFFF", 2 + COST_NOTES)
    assert "plain" not in first.routes + second.routes


def test_a_unit_that_is_not_analysed_can_still_replace_a_pure_function(lab):
    lay_out_large_project(lab, {"own.c": "int calls;\nint abs(int n) { return n + ++calls; }\n"})
    lab.add_set("«r = 1;»", [f"r = abs({n});" for n in range(3)])
    assert lab.run("-j", 1).letters == "FsF"
