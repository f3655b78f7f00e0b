"""Starts and ends the processes of a cluster on loopback."""

import json
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

BUILD = Path(__file__).resolve().parents[1] / "build"
BINARY = BUILD / "bin/patchsieve"


@contextmanager
def started(*command: str | Path) -> Iterator[None]:
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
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
