#!/usr/bin/env python3
"""Times a few dozen diffs, shaped as language models write them, beside --plain."""

import argparse
import difflib
import json
import os
import random
import re
import tempfile
from pathlib import Path

from subject import C_NAMES, Subject
from timing import Bench, differences, print_table, ratio_from_cold

# What stands after the file's first include, and a condition that uses it and is false.
ADDITIONS = [
    ("", ""),
    ("#include <limits.h>\n", "INT_MAX < {n}"),
    ("#define MAX_STEPS {n}\n", "MAX_STEPS < 0"),
    ("static const int step_limits[] = {{ {n}, 64 }};\n", "step_limits[0] < 0"),
    ("static int is_too_deep(int depth)\n{{\n  return depth > {n};\n}}\n", "is_too_deep(0)"),
]


def diff_of(name: str, old: str, new: str) -> str:
    return "".join(difflib.unified_diff(old.splitlines(True), new.splitlines(True),
                                        f"a/{name}" if old else "/dev/null", f"b/{name}"))


def after_first_include(subject: Subject) -> int:
    """Not one that a condition may leave out."""
    depth = 0
    for directive in re.finditer(r"^# *(if|endif|include).*\n", "\n".join(subject.lines), re.M):
        depth += {"if": 1, "endif": -1}.get(directive[1], 0)
        if depth == 0 and directive[1] == "include":
            return directive.end()
    raise SystemExit(f"{subject.file} includes nothing")


def dressed(subject: Subject, line: int, patch: str, chance: random.Random) -> str:
    """A template's patch with a comment, something new between functions, and perhaps a note."""
    source, (begin, end) = subject.source, subject.extent(line)
    number = chance.randrange(1, 1000)
    addition, condition = (text.format(n=number) for text in chance.choice(ADDITIONS))
    top, body = after_first_include(subject), subject.body_around(begin)[0] + 1
    guard = f"\n  if ({condition})\n    __builtin_trap();" if condition else ""
    text = diff_of(subject.file, source, (
        f"{source[:top]}{addition}{source[top:body]}{guard}{source[body:begin]}"
        f"/* Mend case {number}. */ {patch}{source[end:]}"))
    if chance.random() < 0.3:
        text += diff_of("notes/reproduce.py", "", f"print({number})\n")
    return json.dumps({"model_patch": text}) + "\n"


def measure(subject: Subject, args: argparse.Namespace) -> list[str]:
    chance = random.Random(args.seed)
    patches = [(line, text) for line, texts in subject.patches(args.seed).items() for text in texts]
    chosen = [(subject.bug["line"], subject.fix()), *chance.sample(patches, args.patches - 1)]
    records = "".join(dressed(subject, *each, chance) for each in chosen)
    bench = Bench(subject, args.jobs)
    fast, plain = bench.run(records), bench.run(records, "--plain")
    return [subject.name, f"{len(chosen) - plain.letters.count('C')} of {len(chosen)}",
            f"{bench.init_seconds:.0f} s", f"{fast.seconds:.1f} s", f"{plain.seconds:.0f} s",
            f"{ratio_from_cold(bench.init_seconds, fast.seconds, plain.seconds):.1f}x",
            f"{plain.seconds / fast.seconds:.1f}x",
            f"{1 - fast.summary['by'].get('plain', 0) / len(chosen):.0%}",
            str(differences(fast.letters, plain.letters))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", nargs="+", choices=C_NAMES, default=C_NAMES)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--patches", type=int, default=30)
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_table(["subject", "compile", "`init`", "`run`", "`--plain`", "from cold",
                     "after `init`", "accelerated", "verdicts that differ"],
                    [measure(Subject(name, Path(folder)), args) for name in args.subjects])


if __name__ == "__main__":
    main()
