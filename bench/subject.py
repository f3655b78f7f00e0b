"""A real project from a Debian package, with one seeded bug and candidate patches."""

import json
import random
import re
import subprocess
import tomllib
from pathlib import Path

from templates import candidates, lines_without_comments, place_on

DEFINITIONS = Path(__file__).resolve().parent / "subjects"
NAMES = sorted(path.stem for path in DEFINITIONS.glob("*.toml"))
C_NAMES = [name for name in NAMES if name != "regex"]

# The patches for each line.
Patches = dict[int, list[str]]


def count(patches: Patches) -> int:
    return sum(map(len, patches.values()))


class Subject:
    def __init__(self, name: str, folder: Path) -> None:
        self.name, self.project = name, folder / name
        self.definition = tomllib.loads((DEFINITIONS / f"{name}.toml").read_text())
        self.file: str = self.definition["file"]
        self.bug = self.definition["bug"]
        self.project.mkdir()
        unpacking = subprocess.run(["bash", "-ec", self.definition["unpack"]], cwd=self.project,
                                   capture_output=True, text=True)
        if unpacking.returncode != 0:
            raise SystemExit(f"cannot unpack {name}:\n{unpacking.stderr}")
        lines, at = (self.project / self.file).read_text().split("\n"), self.bug["line"] - 1
        if self.bug["correct"] not in lines[at]:
            raise SystemExit(f"{self.file}:{at + 1} is another line in this version of {name}")
        lines[at] = lines[at].replace(self.bug["correct"], self.bug["buggy"], 1)
        self.source = "\n".join(lines)
        self.lines = lines_without_comments(self.source)
        (self.project / self.file).write_text(self.source)
        (self.project / "patchsieve.toml").write_text(self.definition["config"])

    def extent(self, line: int) -> tuple[int, int]:
        place = place_on(self.lines, line)
        assert place
        begin = sum(len(each) + 1 for each in self.lines[:line - 1]) + place.column
        return begin, begin + len(place.text)

    def body_around(self, offset: int) -> tuple[int, int]:
        """The outermost braces around the offset that follow a list of parameters."""
        code, opened, bodies = "\n".join(self.lines), [], []
        for brace in re.finditer("[{}]", code):
            if brace[0] == "{":
                opened.append(brace.start())
            elif opened and (begin := opened.pop()) < offset < brace.end():
                bodies.append((begin, brace.end()))
        return min(body for body in bodies
                   if code[:body[0]].rstrip().endswith((")", "const", ";")))

    def fix(self) -> str:
        begin, end = self.extent(self.bug["line"])
        return self.source[begin:end].replace(self.bug["buggy"], self.bug["correct"], 1)

    def patches(self, seed: int, scale: float = 1) -> Patches:
        """The true fix is the first patch of its line."""
        most = round(self.definition["patches_per_line"] * scale)
        patches = {line: candidates(self.lines, line, most, random.Random(f"{seed}:{line}"))
                   for line in sorted(self.definition["suspicious_lines"])}
        patches[self.bug["line"]].insert(0, self.fix())
        return patches

    def records(self, patches: Patches) -> str:
        """JSON Lines, with a patch set for each line."""
        text = ""
        for line, texts in patches.items():
            begin, end = self.extent(line)
            text += json.dumps({
                "manifest_version": 3, "interface": "bench", "bug": self.name,
                "filename": self.file, "context_above": self.source[:begin],
                "unpatched": self.source[begin:end], "context_below": self.source[end:],
                "patches": texts}) + "\n"
        return text
