"""Starts and ends the processes of a cluster on loopback."""

import json
import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

BINARY = Path(os.environ.get("PATCHSIEVE", Path(__file__).resolve().parents[1]
                             / "build/bin/patchsieve"))
BUILD = BINARY.parents[1]


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_mib(pid: int) -> int:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    assert found
    return int(found[1]) // 1024


@contextmanager
def started(*command: str | Path) -> Iterator[int]:
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process.pid
        finally:
            process.kill()


class Coordinator:
    def __init__(self, state: Path) -> None:
        self.state = state
        self.address = "tcp://127.0.0.1:0"
        self.client_ticket, self.worker_ticket = state / "client.ticket", state / "worker.ticket"

    def __enter__(self) -> "Coordinator":
        self.process = subprocess.Popen(
            [BINARY, "serve", "--state", self.state, "--listen", self.address],
            stderr=subprocess.PIPE, text=True)
        assert self.process.stderr
        line = self.process.stderr.readline()
        found = re.search(r"listening on (\S+);", line)
        if not found:
            raise SystemExit(line)
        self.address = found[1]
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()

    def restart(self) -> None:
        self.__exit__()
        self.__enter__()

    def status(self, *campaign: str) -> Any:
        return json.loads(subprocess.check_output(
            [BINARY, "status", "--json", "--ticket", self.client_ticket, *campaign]))
