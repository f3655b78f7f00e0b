#!/usr/bin/env python3
"""Times many one-file projects in one manifest, from cold, beside a parallel shell loop."""

import argparse
import difflib
import json
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path

from service import BINARY
from timing import differences, print_table, timed

TESTS = 30
BUILD = "gcc -O1 -o prog main.c"
CONFIG = f"""\
[build]
command = "{BUILD}"

[[test]]
command = "./prog"
stdin = "tests/*.in"
stdout = "tests/{{stem}}.out"
"""
PROGRAM = """\
#include <stdio.h>

int main(void) {{
  int count, value, best = 0, sum = 0;
  if (scanf("%d", &count) != 1) return 1;
  for (int i = 0; i < count; i++) {{
    if (scanf("%d", &value) != 1) return 1;
    if ({condition}) sum += value;
    if (value > best) best = value;
  }}
  printf("%d %d\\n", sum, best);
  return 0;
}}
"""
# What a user would write: one folder for each patch, and a stop at the first failure.
LOOP = f"""\
cd "$(mktemp -d -p "$SCRATCH")" && cp "${{1%-patches/*}}/main.c" . && patch -sp1 <"$1" || exit 255
{BUILD} 2>/dev/null || {{ echo "$1 C"; exit; }}
for input in "${{1%-patches/*}}"/tests/*.in; do
  timeout 5 ./prog <"$input" | cmp -s - "${{input%.in}}.out" || {{ echo "$1 F"; exit; }}
done
echo "$1 s"
"""


def lay_out(project: Path, patches: int, chance: random.Random) -> None:
    """The bug is an off-by-one in a condition, and the first patch is its fix."""
    limit = chance.randrange(20, 80)
    source = PROGRAM.format(condition=f"value > {limit}")
    (project / "tests").mkdir(parents=True)
    (project / "main.c").write_text(source)
    (project / "patchsieve.toml").write_text(CONFIG)
    for n in range(TESTS):
        values = [chance.randrange(100) for _ in range(20)] + [limit] * (n == TESTS // 2)
        (project / f"tests/{n:02}.in").write_text(f"{len(values)} {' '.join(map(str, values))}\n")
        (project / f"tests/{n:02}.out").write_text(
            f"{sum(value for value in values if value >= limit)} {max(values)}\n")
    others = [f"{name} {operator} {limit + step}" for name in ("value", "best", "value + i", "val")
              for operator in ("<", "<=", ">", "!=") for step in (-2, -1, 1, 2)]
    folder = project.with_name(project.name + "-patches")
    folder.mkdir()
    for n, condition in enumerate([f"value >= {limit}", *chance.sample(others, patches - 1)]):
        (folder / f"{n:02}.diff").write_text("".join(difflib.unified_diff(
            source.splitlines(True), PROGRAM.format(condition=condition).splitlines(True),
            "a/main.c", "b/main.c")))


def shell_loop(folder: Path, jobs: int) -> tuple[float, str]:
    start = time.monotonic()
    lines = subprocess.run(["xargs", "-0n1", f"-P{jobs}", "sh", "-c", LOOP, "loop"], text=True,
                           input="\0".join(map(str, sorted(folder.glob("*-patches/*")))),
                           env={**os.environ, "SCRATCH": str(folder)}, stdout=subprocess.PIPE,
                           check=True).stdout.splitlines()
    return time.monotonic() - start, "".join(line[-1] for line in sorted(lines))


def measure(folder: Path, patches: int, args: argparse.Namespace) -> list[str]:
    names, chance = [f"p{n:04}" for n in range(args.projects)], random.Random(args.seed)
    for name in names:
        lay_out(folder / name, patches, chance)
    (folder / "all.toml").write_text("".join(
        f'[[project]]\ndir = "{name}"\npatches = ["{name}-patches"]\n' for name in names))
    seconds = timed(BINARY, "run", "--manifest", folder / "all.toml", "--state", folder / "state",
                    f"-j{args.jobs}", "--results", folder / "results")[0]
    rows = [json.loads(line) for line in (folder / "results").read_text().splitlines()]
    letters = "".join(row["succlist"] for name in names for row in rows if row["project"] == name)
    loop_seconds, expected = shell_loop(folder, args.jobs)
    return [str(patches), f"{seconds:.1f} s", f"{loop_seconds:.1f} s",
            f"{loop_seconds / seconds:.2f}x", str(differences(letters, expected))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--projects", type=int, default=100)
    parser.add_argument("--patches", type=int, nargs="+", default=[1, 40], choices=range(1, 66),
                        metavar="N", help="for each project")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_table(["patches each", "`run`", "shell loop", "ratio", "verdicts that differ"],
                    [measure(Path(folder) / str(patches), patches, args)
                     for patches in args.patches])


if __name__ == "__main__":
    main()
