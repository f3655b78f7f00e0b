"""`results`: tables for spreadsheets, and patches for git."""

import csv
import io
import shutil
import subprocess

from harness import MAIN, config
from test_run import MIXED


def results(lab, *flags, status=0):
    return lab.call("results", "--state", lab.state, *flags, status=status)


def rows_of(path):
    return list(csv.reader(io.StringIO(path.read_bytes().decode(), newline="")))


def test_the_csv_has_a_row_for_each_patch_and_no_formula(lab):
    test = '=HYPERLINK("x"), "y"'
    lab.simple(MIXED, tests=f"[[test]]\nname = '{test}'\ncommand = './prog'")
    lab.write({"more.jsonl": '{"instance_id": " @SUM(1)\\n\\u001b[2J", "model_patch": "--- a/none.c'
                             '\\n+++ b/none.c\\n@@ -1 +1 @@\\n-a\\n+b\\n"}\n'}, lab.patches)
    run = lab.run(patches=["patches"])

    assert results(lab, "--csv", "all.csv").stdout == ""

    header, *rows = rows_of(lab.folder / "all.csv")
    table = [dict(zip(header, row, strict=True)) for row in rows]
    assert "".join(row["letter"] for row in table) == run.letters == "sFsFCX"
    assert table[1] == {"project": "project", "patch": "patches/000.json#1", "name": "",
                        "file": "main.c", "line": "9", "letter": "F", "verdict": "failed",
                        "by": "tree", "reason": "", "test": "'" + test, "message": "exit status 1"}
    assert "'nothing' undeclared" in table[4]["message"]
    assert table[5]["name"].startswith("' @SUM(1)\n") and "\x1b" not in table[5]["name"]
    assert results(lab, "--csv", "-").stdout.startswith("project,patch,")
    assert "patches: is a folder" in results(lab, "--csv", "patches", status=2).stderr
    assert "--all-tests" in results(lab, "--matrix", "matrix.csv", status=2).stderr


def test_git_applies_each_plausible_patch(lab):
    lab.write({"main.c": MAIN.rstrip("\n"), "patchsieve.toml": config()})
    lab.add_set("«r = 1;»", MIXED)
    lab.add_set("«r != 2;\n}»", ["0; /* é */ }"])
    lab.write({"odd name\n--- x.diff":
               "--- a/main.c\n+++ b/main.c\n@@ ... @@\n-  r = 1;\n+#include \"new file.h\"\n"
               "--- /dev/null\n+++ b/new file.h\t\n@@ -0,0 +1 @@\n+r = 2;\n"}, lab.patches)
    assert lab.run().letters == "sFsFCss"
    original = shutil.copytree(lab.project, lab.folder / "original")
    lab.write({"main.c": "changed since the run"})

    results(lab, "--plausible", "fixes")

    files = sorted((lab.folder / "fixes").iterdir())
    assert [file.name for file in files] == ["0001-000-0.patch", "0002-000-2.patch",
                                             "0003-001-0.patch", "0004-odd_name_---_x-0.patch"]
    for file in files:
        copy = shutil.copytree(original, lab.folder / file.stem)
        subprocess.run(["git", "apply", file], cwd=copy, check=True)
        subprocess.run("gcc -o prog main.c && ./prog", shell=True, cwd=copy, check=True)
    assert "new or an empty folder" in results(lab, "--plausible", "fixes", status=2).stderr


def test_the_matrix_is_that_of_plain_validation(lab):
    lab.write({"main.c": MAIN.replace("r != 2", "r < atoi(argv[1])"),
               "patchsieve.toml": config(
                   tests='[[test]]\ncommand = "./prog"\nnames = ["+1", "2", "3"]')})
    lab.add_set("«r = 1;»", ["r = 0;", "r = 2;", "r = 3;", "r = x;"])
    expected = [["patch", "verdict", "'+1", "2", "3"],
                ["(unpatched)", "", "s", "F", "F"],
                ["patches/000.json#0", "failed", "F", "F", "F"],
                ["patches/000.json#1", "failed", "s", "s", "F"],
                ["patches/000.json#2", "plausible", "s", "s", "s"],
                ["patches/000.json#3", "uncompilable", "", "", ""]]
    # The first run leaves verdicts without rows in the store, and the third finds whole ones.
    lab.run(patches=["patches"])
    for flags in ([], [], ["--plain", "--no-reuse"]):
        lab.run("--all-tests", *flags, patches=["patches"])
        results(lab, "--matrix", "matrix.csv")
        assert rows_of(lab.folder / "matrix.csv") == expected


def test_a_manifest_is_exported_by_project(lab):
    for name in "ab":
        lab.project, lab.patches = lab.folder / name, lab.folder / f"{name}-patches"
        lab.simple(["r = 2;", "r = 3;"] if name == "a" else ["r = 2;"])
    (lab.folder / "all.toml").write_text("".join(
        f'[[project]]\ndir = "{name}"\npatches = ["{name}-patches"]\n' for name in "ab"))
    lab.run("--all-tests", "--manifest", "all.toml", patches=[])
    assert "one of: a, b" in results(lab, "--matrix", "m.csv", status=2).stderr
    results(lab, "--matrix", "m.csv", "--project", "b", "--plausible", "fixes")
    assert [row[1:] for row in rows_of(lab.folder / "m.csv")[2:]] == [["plausible", "s"]]
    assert sorted(file.parent.name for file in lab.folder.glob("fixes/*/*")) == ["a", "b"]
