#!/usr/bin/env python3
"""Times campaigns of other shapes: tiny ones, rewritten functions, one crowded line, a cluster."""

import argparse
import itertools
import json
import os
import random
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

from service import BINARY, Coordinator, started
from subject import C_NAMES, Subject
from templates import candidates
from timing import Bench, Run, differences, print_table

REWRITES, REWRITE_SAMPLE, CROWD = 100, 20, 10_000


def side_by_side(*runs: Callable[[], Run]) -> list[float]:
    rounds = [[run().seconds for run in runs] for _ in range(3)]
    return [median(seconds) for seconds in zip(*rounds)]


def tiny(bench: Bench) -> list[str]:
    subject = bench.subject
    line = subject.bug["line"]
    one, thirty = (subject.records({line: subject.patches(1)[line][:size]}) for size in (1, 30))
    plain, alone, together = side_by_side(lambda: bench.run(one, "--plain"), lambda: bench.run(one),
                                          lambda: bench.run(thirty))
    return [f"{plain:.1f} s", f"{alone / plain:.2f}", f"{together / plain:.2f}"]


def rewrite(subject: Subject, line: int, patch: str) -> str:
    """The function around the patch, with new comments, a new declaration and one local renamed."""
    source, (begin, end) = subject.source, subject.extent(line)
    brace, last = subject.body_around(begin)
    first = source.rindex("\n", 0, brace) + 1
    header, body = source[first:brace], source[brace + 2:begin] + patch + source[end:last]
    if local := re.search(r"^ +(?:int|size_t|unsigned|struct \w+ \*) ?([a-z_]+)[ ;]", body, re.M):
        body = re.sub(rf"(?<![\w.>\"]){local[1]}\b", local[1] + "_value", body)
    code = f"{header}{{\n  /* Fixed: check the boundary first. */\n  int checked = 0;\n{body}"
    return json.dumps({"filename": subject.file, "line": source.count("\n", 0, first) + 1,
                       "end_line": source.count("\n", 0, last) + 1, "code": code}) + "\n"


def rewrites(bench: Bench) -> list[str]:
    patches = [(line, text) for line, texts in bench.subject.patches(1).items() for text in texts]
    records = [rewrite(bench.subject, *each) for each in random.Random(1).sample(patches, REWRITES)]
    fast = bench.run("".join(records))
    plain = bench.run("".join(records[:REWRITE_SAMPLE]), "--plain")
    ratio = plain.seconds * REWRITES / REWRITE_SAMPLE / fast.seconds
    differing = differences(fast.letters[:REWRITE_SAMPLE], plain.letters)
    return [f"{ratio:.0f}x; {differing} of {REWRITE_SAMPLE} differ"]


def crowded_line(bench: Bench) -> str:
    subject = bench.subject
    line = subject.bug["line"]
    singles = candidates(subject.lines, line, 400, random.Random(1))
    pairs = [f"if ({n} == {n % 7}) {{ {a} }} else {{ {b} }}"
             for n, (a, b) in enumerate(itertools.product(singles, repeat=2))]
    run = bench.run(subject.records({line: random.Random(1).sample(pairs, CROWD)}))
    return (f"{len(run.letters):,} patches on one line of {subject.name}, of which "
            f"{CROWD - run.letters.count('C'):,} compile: {run.seconds:.0f} s, {run.peak_mib} MiB")


def cluster(bench: Bench) -> str:
    records = bench.subject.records(bench.subject.patches(1))
    with (Coordinator(bench.folder / "coordinator") as coordinator,
          started(BINARY, "worker", "--ticket", coordinator.worker_ticket, f"-j{bench.jobs}",
                  "--state", bench.folder / "worker")):
        def submit() -> Run:
            return bench.run(records, "--ticket", coordinator.client_ticket, verb="submit")

        submit()  # The worker fetches and builds the project.
        local, remote = side_by_side(lambda: bench.run(records), submit)
    return f"{bench.subject.name} through `submit`: {remote / local:.2f} times as long as `run`"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", nargs="+", choices=C_NAMES, default=C_NAMES)
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        benches = [Bench(Subject(name, Path(folder)), args.jobs) for name in args.subjects]
        print_table(["subject", "the fix, with `--plain`", "1 patch, times that",
                     "30 patches, times that", f"{REWRITES} rewritten functions"],
                    [[each.subject.name, *tiny(each), *rewrites(each)] for each in benches])
        print(crowded_line(benches[0]), flush=True)
        print(cluster(benches[0]))


if __name__ == "__main__":
    main()
