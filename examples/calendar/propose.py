#!/usr/bin/env python3
"""Writes template patches for project/date.c as patch sets, one for each suspicious line.

The project has one bug: `add 2023-01-30 1` answers 2023-02-00. This script stands in for a repair
tool, and knows only the lines that the failing tests run.
"""

import argparse
import json
import re
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).resolve().parent / "project" / "date.c"

# The start of each suspicious line, with the variables that are in scope there.
SUSPECTS = {
    "if (year % 100 == 0)": ["year"],
    "if (month == 2 &&": ["year", "month"],
    "return kDays[": ["year", "month"],
    "return past * 365": ["year", "past"],
    "long number = days_before_year": ["date.year", "date.month", "date.day"],
    "for (int month = 1;": ["number", "month", "date.month", "date.day"],
    "if (number < 1 ||": ["number"],
    "while (days_before_year(": ["number", "year"],
    "int day = (int)(number": ["number", "year"],
    "while (day >=": ["number", "year", "month", "day"],
    "day -= date_days_in_month": ["number", "year", "month", "day"],
    "if (month == 12)": ["number", "year", "month", "day"],
}

OPERATOR_FAMILIES = [
    ["<", "<=", ">", ">=", "==", "!="],
    ["+", "-", "*", "/", "%"],
    ["&&", "||"],
    ["+=", "-=", "="],
    ["++", "--"],
]

TOKEN = re.compile(r"[\w.]+|[-+<>=!]=|&&|\|\||\+\+|--|\S")


def alternatives(token: str, variables: list[str]) -> list[str]:
    """What the templates put in place of one token."""
    if token.isdigit():
        return [str(int(token) + 1), str(int(token) - 1), "0", *variables]
    if token in variables:
        return [*variables, f"({token} + 1)", f"({token} - 1)"]
    return next((family for family in OPERATOR_FAMILIES if token in family), [])


def rewrites(line: str, variables: list[str]) -> Iterator[str]:
    """Every line that one template makes of `line`. As with real tools, some do not compile."""
    for token in TOKEN.finditer(line):
        for other in alternatives(token.group(), variables):
            yield line[:token.start()] + other + line[token.end():]
    if line.endswith(";"):
        yield ""
    for variable in variables:
        yield f"if ({variable} > 1) {line}"
        yield f"{variable}++; {line}"


def patch_set(source: str, start: int, variables: list[str]) -> dict[str, object]:
    """The patches for the text from `start` to the end of its line."""
    end = source.index("\n", start)
    line = source[start:end]
    return {
        "manifest_version": 3,
        "interface": "examples",
        "bug": "calendar",
        "filename": SOURCE.name,
        "context_above": source[:start],
        "unpatched": line,
        "context_below": source[end:],
        "patches": [text for text in dict.fromkeys(rewrites(line, variables)) if text != line],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the patch sets go")
    folder: Path = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    source = SOURCE.read_text(encoding="utf-8")
    for beginning, variables in SUSPECTS.items():
        start = source.index(beginning)
        number = source.count("\n", 0, start) + 1
        text = json.dumps(patch_set(source, start, variables), indent=1)
        (folder / f"line-{number:03}.json").write_text(text + "\n", encoding="utf-8")
    print(f"wrote {len(SUSPECTS)} patch sets to {folder}")


if __name__ == "__main__":
    main()
