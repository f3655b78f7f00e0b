"""The fast path gives the verdicts of --plain. `--seeds 1-200` runs it long."""

import json
import random
import subprocess

from harness import config
from programs import Generator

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
