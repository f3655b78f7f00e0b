#!/usr/bin/env python3
"""Loads a real coordinator with simulated workers, and measures its rate, memory and restart."""

import argparse
import json
import os
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from service import BINARY, BUILD, Coordinator, cpu_seconds, peak_mib, started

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


def await_done(coordinator: Coordinator, campaign: str, count: int) -> int:
    while (done := int(coordinator.status(campaign)["campaigns"][0]["done"])) < count:
        time.sleep(0.1)
    return done


def measure(patches: int, workers: int, keep: Path | None) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        folder = Path(scratch)
        lay_out(folder, patches)
        coordinator = stack.enter_context(Coordinator(folder / "state"))
        simulator = stack.enter_context(
            started(BUILD / "bench/simulated-workers", coordinator.worker_ticket, str(workers)))
        while len(coordinator.status()["workers"]) < workers:
            time.sleep(0.25)

        def client(*arguments: str | Path) -> str:
            return subprocess.check_output(
                [BINARY, *arguments, "--ticket", coordinator.client_ticket], text=True).strip()

        submit = ("submit", "-C", folder / "project", "--detach", folder / "patches.jsonl")
        start, cpu = time.monotonic(), cpu_seconds(coordinator.process.pid)
        await_done(coordinator, client(*submit), patches)
        seconds, cpu = time.monotonic() - start, cpu_seconds(coordinator.process.pid) - cpu
        if keep:
            client("backup", keep.resolve() / str(patches))

        # The workers would keep up with the sets as they come, and leave nothing to resume.
        os.kill(simulator, signal.SIGSTOP)
        campaign = client(*submit, "--no-reuse")
        os.kill(simulator, signal.SIGCONT)
        acknowledged = await_done(coordinator, campaign, patches * 2 // 3)
        peak = peak_mib(coordinator.process.pid)
        start = time.monotonic()
        coordinator.restart()
        done = coordinator.status(campaign)["campaigns"][0]["done"]
        restart, restart_cpu = time.monotonic() - start, cpu_seconds(coordinator.process.pid)
        if done < acknowledged:
            raise SystemExit(f"{acknowledged - done} acknowledged verdicts were lost")
        await_done(coordinator, campaign, patches)
        peak = max(peak, peak_mib(coordinator.process.pid))
    return [f"{patches:,}", f"{seconds:.1f} s", f"{patches / seconds:,.0f}", f"{cpu:.1f} s",
            f"{peak} MiB",
            f"{restart:.1f} s ({restart_cpu:.1f} s of CPU), at {done / patches:.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1000)
    parser.add_argument("--patches", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--keep", type=Path, metavar="DIR",
                        help="back up each finished campaign to DIR/PATCHES")
    args = parser.parse_args()
    print(f"{args.workers} simulated workers\n")
    print("| patches | from `submit` to the last verdict | verdicts a second | coordinator's CPU "
          "| its peak memory | serving again after `kill -9` |\n" + "|---" * 6 + "|")
    for patches in args.patches:
        print("|", " | ".join(measure(patches, args.workers, args.keep)), "|", flush=True)


if __name__ == "__main__":
    main()
