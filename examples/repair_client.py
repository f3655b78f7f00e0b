#!/usr/bin/env python3
"""A small repair tool that talks to patchsieve through a pipe.

It flips the comparisons on one line of a file after another, and stops at the first line where
that makes the tests pass.
"""

import argparse
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

COMPARISONS = ["<", "<=", ">", ">=", "==", "!="]


class ValidationError(Exception):
    """patchsieve could not judge. Its own messages are on standard error."""


class Validator:
    def __init__(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        self.requests, self.replies = requests, replies

    def verdicts(self, filename: str, source: str, start: int, end: int, patches: list[str]) -> str:
        """One letter for each replacement of source[start:end]; s means plausible."""
        request = {"manifest_version": 3, "filename": filename, "context_above": source[:start],
                   "unpatched": source[start:end], "context_below": source[end:],
                   "patches": patches}
        with suppress(BrokenPipeError):
            self.requests.write(json.dumps(request).encode() + b"\n")
            self.requests.flush()
        line = self.replies.readline()
        if not line:
            raise ValidationError("patchsieve ended without an answer")
        reply = json.loads(line)
        if reply["succlist"] is None:
            raise ValidationError(reply["error"])
        return str(reply["succlist"])


@contextmanager
def validator(project: Path, ticket: Path | None = None) -> Iterator[Validator]:
    """Validates on this machine, or with a ticket on a cluster."""
    verb = ["submit", f"--ticket={ticket}"] if ticket else ["run"]
    process = subprocess.Popen(["patchsieve", *verb, "-C", str(project), "-"],
                               stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdin and process.stdout
    try:
        yield Validator(process.stdin, process.stdout)
    finally:
        process.communicate()  # The end of its input ends the campaign.


def flips(line: str) -> list[str]:
    return [line[:found.start()] + other + line[found.end():]
            for found in re.finditer(r"(?<= )(?:[<>]=?|[=!]=)(?= )", line)
            for other in COMPARISONS if other != found.group()]


def repair(judge: Validator, filename: str, source: str) -> bool:
    for number, line in enumerate(re.finditer(r"^.*$", source, re.MULTILINE), 1):
        if not (patches := flips(line.group())):
            continue
        letters = judge.verdicts(filename, source, line.start(), line.end(), patches)
        print(f"{filename}:{number}: {letters}")
        if "s" in letters:
            print("fix:", patches[letters.index("s")].strip())
            return True
    return False


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", type=Path, help="the folder with patchsieve.toml")
    parser.add_argument("file", help="the suspicious file, from the project's root")
    parser.add_argument("--ticket", type=Path, help="validate on this ticket's cluster")
    arguments = parser.parse_args()
    try:
        source = (arguments.project / arguments.file).read_text(encoding="utf-8", errors="replace")
        with validator(arguments.project, arguments.ticket) as judge:
            return 0 if repair(judge, arguments.file, source) else 1
    except (OSError, ValidationError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
