"""The fast path gives the verdicts of --plain. `--seeds 1-200` runs it long."""

import hashlib
import json
import random
import subprocess
from pathlib import Path

from harness import config
from programs import Generator
from projects import COMPILERS as PROJECT_COMPILERS
from projects import ProjectGenerator

COMPILERS = ["gcc -O2", "g++ -x c++", "clang -O1", "gcc -std=c99 -pedantic-errors",
             "clang++ -x c++ -O2", "gcc -Wunused -Wshadow=local -Wmisleading-indentation -Werror"]


def test_fast_path_equals_plain_validation(lab, seed):
    rng = random.Random(seed)
    generator = Generator(rng)
    compiler = COMPILERS[seed % len(COMPILERS)]
    lab.write({"patchsieve.toml": config(f"{compiler} -o prog main.c", base=5, tests="""[[test]]
command = "./prog"
stdin = "*.in"
stdout = "{stem}.out"
""")})
    program = lab.folder / "prog"
    while True:
        text, spans = generator.program()
        lab.write({"main.c": text})
        build = subprocess.run([*compiler.split(), "-o", program, lab.project / "main.c"])
        runs = [subprocess.run([program], input=str(n), capture_output=True, text=True)
                for n in range(3)] if build.returncode == 0 else []
        if runs and all(run.returncode == 0 for run in runs):
            break
    for n, run in enumerate(runs):
        lab.write({f"{n}.in": str(n), f"{n}.out": run.stdout})
    for n, (function, start, end) in enumerate(rng.sample(spans, 8)):
        lab.write({f"{n}.json": json.dumps({
            "manifest_version": 3, "interface": "test", "bug": "none", "filename": "main.c",
            "context_above": text[:start], "unpatched": text[start:end],
            "context_below": text[end:],
            "patches": [generator.patch(function, text[start:end]) for _ in range(8)]})},
            lab.patches)

    # One slot probes before it builds, and two do both at once.
    fast, plain = lab.run("-j", rng.randint(1, 2)), lab.run("--plain", "--no-reuse")

    assert fast.letters == plain.letters
    assert "tree" in fast.routes
    # A patch such as `do else {` throws the probe's parser off, and so needs its own build.
    assert {patch["reason"] for patch in fast.patches if patch["by"] == "plain"
            and (patch["verdict"], patch["reason"]) != ("uncompilable", "probe_unclear")
            } <= {"unbalanced", "outside_function", "warning_elsewhere"}


def outputs_of(lab, files):
    """What the program prints for each input. Nothing where it does not build, or fails."""
    folder = lab.folder / "scratch"
    lab.write(files, folder)
    if subprocess.run(["make", "-sB"], cwd=folder, capture_output=True).returncode != 0:
        return None
    runs = [subprocess.run(["./prog"], cwd=folder, input=str(n), capture_output=True, text=True)
            for n in range(3)]
    return [run.stdout for run in runs] if all(run.returncode == 0 for run in runs) else None


def is_fragile(seed):
    return seed % 10 == 3


def lay_out_buggy_project(lab, seed, count):
    """Returns a digest of it all. The first patch is the true fix."""
    rng = random.Random(seed)
    generator = ProjectGenerator(rng, PROJECT_COMPILERS[seed % len(PROJECT_COMPILERS)],
                                 is_fragile(seed))
    for _ in range(200):
        expected = outputs_of(lab, generator.project())
        name, fixed = generator.add_bug()
        if expected and outputs_of(lab, generator.files) not in (None, expected):
            break
    else:
        raise AssertionError("no generated project builds, runs and shows its bug")
    files = generator.files
    lab.write({**files, "patchsieve.toml": config("make -rs", base=5, tests="""[[test]]
command = "./prog"
stdin = "*.in"
stdout = "{stem}.out"
""")})
    for n, output in enumerate(expected):
        lab.write({f"{n}.in": str(n), f"{n}.out": output})
    bug = next(at for at, pair in enumerate(zip(files[name], fixed)) if pair[0] != pair[1])
    spans = rng.sample(generator.spans, min(count // 12, len(generator.spans)))
    spans += [span for span in generator.spans if span[0] == name and span[2] <= bug <= span[3]]
    patches = {(name, fixed): None, ("shared.h", generator.header_patch()): None}
    while len(patches) < count:
        span = rng.choice(spans)
        # Some patches hold the fix too, so that more of them pass.
        text = fixed if span[0] == name and rng.random() < 0.5 else files[span[0]]
        patches[span[0], generator.patch_of(span, text)] = None
    records = "".join(json.dumps({"filename": name, "content": text}) + "\n"
                      for name, text in patches)
    lab.write({"all.jsonl": records}, lab.patches)
    return hashlib.sha256(json.dumps([files, records]).encode()).hexdigest()


def rows_of(result):
    return [patch.get("tests", letter) for patch, letter in zip(result.patches, result.letters)]


def plain_rows(lab, digest, folder):
    """They take most of the time, and do not change with the fast path."""
    if folder and (Path(folder) / digest).exists():
        return (Path(folder) / digest).read_text().split()
    rows = rows_of(lab.run("--plain", "--no-reuse", "--all-tests"))
    if folder:
        lab.write({digest: " ".join(rows)}, Path(folder))
    return rows


def test_fast_path_equals_plain_validation_on_projects(lab, seed, pytestconfig):
    digest = lay_out_buggy_project(lab, seed, pytestconfig.getoption("patches"))
    all_tests = ["--all-tests"] if seed % 4 else []

    fast = lab.run("-j", 1 + seed // len(PROJECT_COMPILERS) % 2, *all_tests)

    plain = plain_rows(lab, digest, pytestconfig.getoption("plain_verdicts"))
    assert plain[0] == "s"
    assert rows_of(fast) == [row if all_tests or len(row) == 1 else "F" for row in plain]
    assert set(fast.routes) != {"plain"}
    woven = sum(route != "plain" and letter != "C"
                for route, letter in zip(fast.routes, fast.letters))
    # A large set can hold more patches that spoil the link than a worker searches for.
    assert is_fragile(seed) or len(fast.routes) > 100 or woven >= len(fast.routes) / 10
