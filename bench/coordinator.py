#!/usr/bin/env python3
"""Loads a real coordinator with simulated workers, and measures its rate, memory and restart."""

import argparse
import json
import re
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from service import BUILD, Coordinator, started

PATCHES_IN_SET = 50
SETS_IN_FILE = 200


def lay_out(folder: Path, patches: int) -> None:
    """A project of files with one location on each line, and one patch set for each line."""
    project = folder / "project"
    project.mkdir()
    (project / "patchsieve.toml").write_text(
        '[build]\ncommand = "true"\n[[test]]\ncommand = "true"\n')
    lines = [f"v{n} = 0;\n" for n in range(SETS_IN_FILE)]
    with open(folder / "patches.jsonl", "w") as sets:
        for number in range(patches // PATCHES_IN_SET):
            name, line = f"f{number // SETS_IN_FILE}.c", number % SETS_IN_FILE
            if line == 0:
                (project / name).write_text("".join(lines))
            print(json.dumps({
                "manifest_version": 3, "interface": "bench", "bug": "none", "filename": name,
                "context_above": "".join(lines[:line]), "unpatched": lines[line],
                "context_below": "".join(lines[line + 1:]),
                "patches": [f"if (state->count < limit + {n}) return 0; {lines[line]}"
                            for n in range(PATCHES_IN_SET)]}), file=sets)


def peak_mib(pid: int) -> int:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    assert found
    return int(found[1]) // 1024


def await_done(coordinator: Coordinator, campaign: str, count: int) -> None:
    while coordinator.status(campaign)["campaigns"][0]["done"] < count:
        time.sleep(0.25)


def measure(patches: int, workers: int) -> str:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        folder = Path(scratch)
        lay_out(folder, patches)
        coordinator = stack.enter_context(Coordinator(folder / "state"))
        stack.enter_context(started(BUILD / "bench/simulated-workers", coordinator.worker_ticket,
                                    str(workers)))
        while len(coordinator.status()["workers"]) < workers:
            time.sleep(0.25)

        def submit(*flags: str) -> str:
            return subprocess.check_output(
                [BUILD / "bin/patchsieve", "submit", "--ticket", coordinator.client_ticket, "-C",
                 folder / "project", "--detach", *flags, folder / "patches.jsonl"], text=True).strip()

        start = time.monotonic()
        await_done(coordinator, submit(), patches)
        seconds = time.monotonic() - start
        peak = peak_mib(coordinator.process.pid)

        campaign = submit("--no-reuse")
        await_done(coordinator, campaign, patches * 3 // 4)
        start = time.monotonic()
        coordinator.restart()
        done = coordinator.status(campaign)["campaigns"][0]["done"]
        restart = time.monotonic() - start
        await_done(coordinator, campaign, patches)
        return (f"| {patches:,} | {seconds:.1f} s | {patches / seconds:,.0f} | {peak} MiB "
                f"| {restart:.1f} s, at {done / patches:.0%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1000)
    parser.add_argument("--patches", type=int, nargs="+", default=[100_000, 1_000_000])
    args = parser.parse_args()
    print(f"{args.workers} simulated workers\n")
    print("| patches | from submit to the last verdict | verdicts a second | peak memory "
          "| serving again after kill -9 |\n|---|---|---|---|---|")
    for patches in args.patches:
        print(measure(patches, args.workers), flush=True)


if __name__ == "__main__":
    main()
