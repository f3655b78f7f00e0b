"""Installs and packages the build under test, and runs the installed example."""

import re
import subprocess

from harness import BINARY

BUILD = BINARY.parents[1]


def output_of(*command, status=0, **options):
    """Standard output and standard error together."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, errors="replace", **options)
    assert status in (None, done.returncode), done.stdout[-8000:]
    return done.stdout


def install(prefix):
    output_of("cmake", "--install", BUILD, "--prefix", prefix)
    return prefix


def package(folder, *options):
    output_of("cpack", "-B", folder, *options, cwd=BUILD)
    [deb] = folder.glob("*.deb")
    return deb


def example_script(prefix, flags="--require-sandbox"):
    """For sh, in a folder that may be written."""
    return (f"example='{prefix}/share/patchsieve/examples/calendar'\n"
            'python3 "$example/propose.py" patches &&\n'
            f"""'{prefix}/bin/patchsieve' run {flags} -C "$example/project" patches""")


def check_example(output):
    """It found the fix, and not by a build for each patch."""
    assert "+  while (day > date_days_in_month(year, month))" in output, output[-8000:]
    patches, builds = re.search(r"^(\d+) patches: .*; (\d+) builds?,", output, re.M).groups()
    assert int(builds) < int(patches) / 10


def commands(path=()):
    """What --help says: each command's path, with its flags and its subcommands."""
    text = output_of(BINARY, *path, "--help")
    flags = set(",".join(re.findall(r"^  (-[-\w,]+)", text, re.M)).split(","))
    names = re.findall(r"^  (\w\S*)", text.partition("Subcommands:")[2].split("\n\n")[0], re.M)
    found = {path: (flags - {"-h"}, set(names))}
    for name in names:
        found.update(commands((*path, name)))
    return found
