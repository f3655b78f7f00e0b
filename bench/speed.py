#!/usr/bin/env python3
"""Times each subject beside --plain, and with each technique turned off."""

import argparse
import os
import random
import tempfile
from dataclasses import dataclass
from pathlib import Path

from plot import draw
from subject import NAMES, Patches, Subject, count
from timing import Bench, Run, differences, print_table, ratio_from_cold

PHASES = ["isolation", "analysis", "schema build", "tests", "plain"]


@dataclass
class Measurement:
    init_seconds: float
    fast: Run
    seconds: dict[str, float]  # For all the patches, by flag.
    differing: dict[str, str]  # From the fast path's verdicts, by flag.

    def ratio_from_cold(self) -> float:
        return ratio_from_cold(self.init_seconds, self.fast.seconds, self.seconds["--plain"])

    def ratios(self) -> dict[str, float]:
        return {flag: self.seconds["--plain"] / seconds
                for flag, seconds in {"all techniques": self.fast.seconds, **self.seconds}.items()}


def sample_of(patches: Patches, size: int, seed: int) -> tuple[Patches, list[int]]:
    """Some of the patches, and their positions among all."""
    flat = [(line, text) for line, texts in patches.items() for text in texts]
    positions = sorted(random.Random(seed).sample(range(len(flat)), min(size, len(flat))))
    sample: Patches = {}
    for line, text in (flat[n] for n in positions):
        sample.setdefault(line, []).append(text)
    return sample, positions


def measure(subject: Subject, args: argparse.Namespace) -> Measurement:
    bench, patches = Bench(subject, args.jobs), subject.patches(args.seed, args.scale)
    records = subject.records(patches)
    runs = sorted((bench.run(records) for _ in range(args.repeat)), key=lambda run: run.seconds)
    fast = runs[len(runs) // 2]
    result = Measurement(bench.init_seconds, fast, {}, {})

    def note(flag: str, run: Run, expected: str) -> None:
        result.seconds[flag] = run.seconds * count(patches) / len(expected)
        result.differing[flag] = f"{differences(run.letters, expected)} of {len(expected):,}"

    sample, positions = sample_of(patches, args.sample, args.seed)
    if not args.quick:
        for flag in ("--no-dedup", "--no-forkserver", "--no-prio"):
            note(flag, bench.run(records, flag), fast.letters)
        note("-j 1", bench.run(records, jobs=1), fast.letters)
    for flag in ["--plain"] if args.quick else ["--no-schema", "--plain"]:
        note(flag, bench.run(subject.records(sample), flag),
             "".join(fast.letters[n] for n in positions))
    return result


def print_tables(results: dict[str, Measurement]) -> None:
    print_table(
        ["subject", "patches", "`init`", "`run`", "`--plain`", "from cold", "after `init`",
         "accelerated", "builds", "test runs", "peak memory"],
        [[name, f"{len(each.fast.letters):,}", f"{each.init_seconds:.0f} s",
          f"{each.fast.seconds:.1f} s", f"{each.seconds['--plain']:,.0f} s",
          f"{each.ratio_from_cold():.0f}x", f"{each.ratios()['all techniques']:.0f}x",
          f"{1 - each.fast.summary['by'].get('plain', 0) / len(each.fast.letters):.1%}",
          str(each.fast.summary["builds"]), f"{each.fast.summary['test_runs']:,}",
          f"{each.fast.peak_mib} MiB"] for name, each in results.items()])
    print_table(["share of the time", *PHASES], [
        [name, *(f"{each.fast.summary['phase_seconds'].get(phase, 0) / each.fast.seconds:.0%}"
                 for phase in PHASES)] for name, each in results.items()])
    print_table(["times as long; verdicts that differ", *results], [
        [f"`{flag}`", *(f"{each.seconds[flag] / each.fast.seconds:.2f}; {each.differing[flag]}"
                        for each in results.values())]
        for flag in next(iter(results.values())).seconds])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1, help="times as many patches")
    parser.add_argument("--repeat", type=int, default=3, help="runs whose median counts")
    parser.add_argument("--sample", type=int, default=40, help="patches to build one by one")
    parser.add_argument("--quick", action="store_true", help="turn no single technique off")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        results = {name: measure(Subject(name, Path(folder)), args) for name in args.subjects}
    print_tables(results)
    if args.plot:
        draw({name: each.ratios() for name, each in results.items()}, args.plot)


if __name__ == "__main__":
    main()
