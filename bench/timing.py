"""Times `patchsieve run` on a subject whose baseline is made."""

import json
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread
from typing import Any

from service import BINARY, peak_mib
from subject import Subject


@dataclass
class Run:
    seconds: float
    peak_mib: int
    letters: str
    summary: Any


def timed(*command: str | Path) -> tuple[float, int]:
    """The wall time, and the peak memory of that process without its children."""
    start, peak, ended = time.monotonic(), 0, Event()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                          text=True) as process:
        def watch() -> None:
            nonlocal peak
            with suppress(OSError, AssertionError):
                while not ended.wait(0.05):
                    peak = peak_mib(process.pid)

        watcher = Thread(target=watch)
        watcher.start()
        errors = process.communicate()[1]
        seconds = time.monotonic() - start
        ended.set()
        watcher.join()
    if process.returncode != 0:
        raise SystemExit(errors)
    return seconds, peak


class Bench:
    def __init__(self, subject: Subject, jobs: int) -> None:
        self.subject, self.jobs = subject, jobs
        self.folder = subject.project.with_name(subject.name + "-bench")
        self.folder.mkdir()
        self.where = ("-C", subject.project, "--state", self.folder / "state")
        self.init_seconds = timed(BINARY, "init", *self.where, f"-j{jobs}")[0]

    def run(self, records: str, *flags: str | Path, verb: str = "run", jobs: int = 0) -> Run:
        """Nothing that an earlier run has stored is used."""
        patches, results, summary = (self.folder / name
                                     for name in ("patches.jsonl", "results", "summary"))
        patches.write_text(records)
        seconds, peak = timed(BINARY, verb, *self.where, f"-j{jobs or self.jobs}", "--no-reuse",
                              "--results", results, "--summary", summary, *flags, patches)
        letters = "".join(json.loads(line)["succlist"] for line in results.read_text().splitlines())
        return Run(seconds, peak, letters, json.loads(summary.read_text()))


def ratio_from_cold(init: float, fast: float, plain: float) -> float:
    """Plain validation's own first build is left out, which can only lower the ratio."""
    return plain / (init + fast)


def differences(letters: str, others: str) -> int:
    """Whether a patch first fails or hangs depends on the order of the tests."""
    return sum(a != b and {a, b} != {"F", "T"} for a, b in zip(letters, others, strict=True))


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(row), "|")
    print(flush=True)
