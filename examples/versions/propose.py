#!/usr/bin/env python3
"""Writes patches for the conditions of project/src/versions/Version.java, as patch sets."""

import json
import sys
from itertools import product
from pathlib import Path

FILE = "src/versions/Version.java"

# Each suspicious condition, with the numbers that are in scope there.
SUSPECTS = {
    "at < numbers.length": ["at", "numbers.length", "1"],
    "at < longest": ["at", "longest", "numbers.length"],
    "number(at) != other.number(at)": ["number(at)", "other.number(at)", "mine"],
    "mine == 0 && theirs == 0": ["mine", "theirs", "0"],
}


def conditions(old: str, values: list[str]) -> list[str]:
    """New comparisons, alone and joined to the old condition's first part."""
    tests = [f"{left} {sign} {right}" for left, sign, right
             in product(values, ["<", "<=", "==", "!="], values) if left != right]
    first = old.split(" && ")[0]
    joined = [f"{first} {joint} {test}" for joint, test in product(["&&", "||"], tests)]
    return [text for text in tests + joined if text != old]


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit("usage: propose.py FOLDER")
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    source = (Path(__file__).resolve().parent / "project" / FILE).read_text(encoding="utf-8")
    for number, (old, values) in enumerate(SUSPECTS.items(), 1):
        above, _, below = source.partition(old)
        (folder / f"{number}.json").write_text(json.dumps({
            "manifest_version": 3, "filename": FILE, "context_above": above, "unpatched": old,
            "context_below": below, "patches": conditions(old, values)}), encoding="utf-8")
    print(f"wrote {len(SUSPECTS)} patch sets to {folder}")


if __name__ == "__main__":
    main()
