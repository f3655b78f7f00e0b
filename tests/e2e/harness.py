"""Lays out projects and patches in a test's folder, and runs the real program on them."""

import difflib
import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("PATCHSIEVE", ROOT / "build/bin/patchsieve"))

JUNIT = "/usr/share/java/junit4.jar:/usr/share/java/hamcrest.jar"

MAIN = """\
#define _GNU_SOURCE
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
int main(int argc, char **argv) {
  int r = 0;
  r = 1;
  return r != 2;
}
"""


def config(build="gcc -o prog main.c", tests='[[test]]\ncommand = "./prog"', base=1.0, more=""):
    return (f"[build]\ncommand = {json.dumps(build)}\n"
            f"[tests]\ntimeout = {{ base = {base} }}\n{more}\n{tests}\n")


def java_config(flags="-g", class_path=JUNIT):
    return config(f"rm -rf out; mkdir out; javac {flags} -d out -cp {class_path} *.java", base=4,
                  tests=f'[[test]]\njunit = "out:resources:{class_path}"\njava = "java -Xmx256m"')


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "what the test waits for did not happen"
        time.sleep(0.05)
    return value


def is_real_root():
    """Root in a user namespace cannot mount /sys or set groups freely."""
    identity = Path("/proc/self/uid_map").read_text().split() == ["0", "0", str(2**32 - 1)]
    return os.geteuid() == 0 and identity


def processes_named(marker):
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if path.read_bytes().startswith(marker.encode()):
                found.append(int(path.parent.name))
        except OSError:
            pass
    return found


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str
    rows: list
    summary: dict

    @property
    def letters(self):
        return "".join(row["succlist"] for row in self.rows)

    @property
    def patches(self):
        return [patch for row in self.rows for patch in row["patches"]]

    @property
    def routes(self):
        return [patch["by"] for patch in self.patches]

    @property
    def work(self):
        return self.summary["builds"], self.summary["test_runs"]


class Lab:
    def __init__(self, folder):
        self.folder = folder
        self.project, self.patches = folder / "project", folder / "patches"
        self.state = folder / "state"
        self.env = {**os.environ, "XDG_CACHE_HOME": str(folder / "cache")}
        self.binary = BINARY
        self.started = []
        self.calls = 0

    def write(self, files, root=None):
        for name, text in files.items():
            path = (root or self.project) / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
            if text.startswith("#!"):
                path.chmod(0o755)

    def simple(self, patches, **settings):
        """A project whose one test passes once `r = 1;` makes r two."""
        self.write({"main.c": MAIN, "patchsieve.toml": config(**settings)})
        return self.add_set("«r = 1;»", patches)

    def set_of(self, at, patches, filename="main.c"):
        text = (self.project / filename).read_text()
        before, marked, after = at.replace("»", "«").split("«")
        assert text.count(before + marked + after) == 1
        start = text.index(before + marked + after) + len(before)
        return {"manifest_version": 3, "interface": "test", "bug": "test", "filename": filename,
                "context_above": text[:start], "unpatched": marked,
                "context_below": text[start + len(marked):], "patches": patches}

    def add_set(self, at, patches, filename="main.c"):
        self.patches.mkdir(exist_ok=True)
        path = self.patches / f"{len(list(self.patches.iterdir())):03}.json"
        path.write_text(json.dumps(self.set_of(at, patches, filename)))
        return path

    def add_diff(self, files):
        text = ""
        for name, new in files.items():
            path = self.project / name
            old = path.read_text().splitlines(True) if path.exists() else []
            text += "".join(difflib.unified_diff(old, new.splitlines(True),
                                                 f"a/{name}" if old else "/dev/null", f"b/{name}"))
        self.write({f"{len(list(self.patches.glob('*'))):02}.diff": text}, self.patches)

    def kept(self, pattern):
        """The state's files, each with its inode, which shows whether it was written anew."""
        return {path: path.stat().st_ino for path in self.state.rglob(pattern)}

    def start(self, *arguments, prefix=(), **options):
        """Its output goes to files, unless `options` say otherwise."""
        self.calls += 1
        stem = self.folder / f"call-{self.calls}"
        with open(f"{stem}.out", "w") as out, open(f"{stem}.err", "w") as err:
            options = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err, **options}
            process = subprocess.Popen([*prefix, self.binary, *map(str, arguments)], env=self.env,
                                       cwd=self.folder, start_new_session=True, **options)
        process.stem = stem
        self.started.append(process)
        return process

    def finish(self, process, status=0):
        process.wait(timeout=900)

        def read(extension):
            path = Path(f"{process.stem}.{extension}")
            return path.read_text(errors="replace") if path.exists() else ""

        assert status in (None, process.returncode), read("err")
        return Result(process.returncode, read("out"), read("err"),
                      [json.loads(line) for line in read("results").splitlines()],
                      json.loads(read("summary") or "{}"))

    def call(self, *arguments, status=0, **options):
        return self.finish(self.start(*arguments, **options), status)

    def start_run(self, *flags, verb="run", patches=None, **options):
        stem = self.folder / f"call-{self.calls + 1}"
        defaults = {"-j": 2, "--results": f"{stem}.results", "--summary": f"{stem}.summary"}
        words = [word for pair in defaults.items() if pair[0] not in flags for word in pair]
        return self.start(verb, "-C", self.project, "--state", self.state, *words, *flags,
                          *([self.patches] if patches is None else patches), **options)

    def run(self, *flags, status=0, **options):
        return self.finish(self.start_run(*flags, **options), status)

    def init(self, status=0):
        return self.run(verb="init", patches=[], status=status)

    def close(self):
        for process in self.started:
            process.kill()
            process.wait()
