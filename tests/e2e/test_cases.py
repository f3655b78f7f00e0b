"""Tiny projects, one for each kind of construct, with the verdicts of plain validation.

In cases/*.toml, «» marks a location, and a patch is [verdict, route, text]. The route is the
slowest one allowed, and may be left out. A case with `builds` is run with each of them. One with
`by_hand`, the commands that a user would give, and no `config` takes what `init` proposes.
"""

import json
import tomllib
from pathlib import Path

import pytest
from harness import config, java_config

CASES = {f"{path.stem}.{name}{suffix}": {**case, **variant}
         for path in sorted((Path(__file__).parent / "cases").glob("*.toml"))
         for name, case in tomllib.loads(path.read_text()).items()
         for suffix, variant in [(f"-{n}-{build.split()[0]}", {"build": build})
                                 for n, build in enumerate(case.get("builds", []))] or [("", {})]}
ALLOWED = {"tree": {"tree"}, "schema": {"tree", "schema"}}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("name", CASES)
def test_case(lab, name):
    case = CASES[name]
    main = next(iter(case["files"]))
    compiler = "g++ -std=c++20" if main.endswith(".cc") else "gcc"
    build = case.get("build", f"{compiler} -o prog {main}")
    native = config(build, f"[[test]]\ncommand = {json.dumps(case.get('test', './prog'))}")
    usual = java_config(case.get("javac", "-g")) if main.endswith(".java") else native
    lab.write(case["files"])
    if "by_hand" in case and "config" not in case:
        lab.init()
    else:
        lab.write({"patchsieve.toml": case.get("config", usual)})
    for each in case["set"]:
        lab.add_set(each["at"], [row[-1] for row in each["patches"]], each.get("file", main))
    before = contents(lab.project)

    result = lab.run()

    wanted = [row for each in case["set"] for row in each["patches"]]
    assert result.letters == "".join(row[0] for row in wanted)
    assert [(row, patch) for row, patch in zip(wanted, result.patches)
            if len(row) == 3 and patch["by"] not in ALLOWED[row[1]]] == []
    assert "end otherwise than" not in result.stderr
    if "most_test_runs" in case:
        assert result.summary["test_runs"] <= case["most_test_runs"]
    assert contents(lab.project) == before
