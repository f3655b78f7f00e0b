"""Patches and machines that misbehave."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import BINARY, Lab, config, processes_named, wait_for

CONNECT = """[[test]]
command = '''./prog && bash -c "echo > /dev/tcp/127.0.0.1/%d"'''
"""


@pytest.fixture
def visible():
    """A folder that the sandbox's private /tmp does not hide, and that anyone may write to."""
    folder = Path(tempfile.mkdtemp(dir=BINARY.parents[1]))
    folder.chmod(0o777)
    yield folder
    shutil.rmtree(folder)


def writes(path):
    return f'r = fopen("{path}", "w") ? 2 : 3;'


def linger(marker):
    return f'if (fork() == 0) {{ setsid(); execl("/bin/sleep", "{marker}", "60", NULL); }}'


def small_disk(folder, size):
    """A prefix that runs a command with a tmpfs on the folder."""
    folder.mkdir(exist_ok=True)
    return ["unshare", "-rm", "sh", "-c", f'mount -t tmpfs -o size={size} x "$0" && exec "$@"',
            str(folder)]


@pytest.mark.parametrize("isolation", ["overlay", "copy", "none"])
def test_writes_stay_in_the_workspace_and_are_gone_afterwards(lab, visible, isolation):
    lab.env["PATCHSIEVE_ISOLATION"] = isolation
    once = 'r = access("%s", F_OK) && fopen("%s", "w") ? 2 : %d;'
    lab.simple([writes(visible / "x"), 'remove("prog"); r = 2;', "r = 2;"]
               + [once % ("left", "left", n) for n in range(3, 6)])
    result = lab.run()
    assert result.letters == "Fsssss"
    assert "plain" not in result.routes
    assert list(visible.iterdir()) == [] and not (lab.project / "left").exists()
    assert result.stderr.count("this machine offers") == (isolation != "overlay")


def test_tmp_is_private_and_the_store_is_hidden(lab, visible):
    lab.state = visible / "state"
    secret = lab.folder / "secret"
    secret.write_text("")
    once = 'r = access("/tmp/x", F_OK) && fopen("/tmp/x", "w") ? 2 : %d;'
    lab.simple([once % 3, once % 4, once % 5] + [f'r = access("{path}", F_OK) ? 2 : 3;'
                                                 for path in (secret, lab.state / "store/CURRENT")])
    assert lab.run().letters == "sssss"


def test_the_configuration_can_allow_more(lab, visible):
    with socket.create_server(("127.0.0.1", 0)) as server:
        tests = CONNECT % server.getsockname()[1]
        lab.simple(["r = 2;", writes(visible / "x")], tests=tests)
        assert lab.run().letters == "FF"
        for table, letters in [("network = true", "sF"), ("enabled = false", "ss"),
                               (f'network = true\nwritable = ["{visible}"]', "ss")]:
            shutil.rmtree(lab.patches)
            lab.simple(["r = 2;", writes(visible / "x")], tests=f"[sandbox]\n{table}\n{tests}")
            assert lab.run().letters == letters


def test_a_test_has_its_own_loopback(lab):
    serves = "/usr/bin/python3 -c 'import socket as s;" \
             "a = s.create_server((\\\"127.0.0.1\\\", 0));" \
             " s.create_connection(a.getsockname())'"
    lab.simple(["r = 2;"], tests=f'[[test]]\ncommand = "./prog && {serves}"', base=20)
    assert lab.run().letters == "s"


def test_limits_on_memory_processes_and_output(lab):
    lab.simple(["r = malloc(200 << 20) ? 2 : 3;", "r = malloc(20 << 20) ? 2 : 3;",
                'for (int n = 0; n < 3 << 20; n++) putchar(0); r = 2;',
                "r = 2; for (int n = 0, p; n < 500; n++) if ((p = fork()) < 0) return 1;"
                " else if (!p) { pause(); }"],
               base=20, more="memory_mb = 100\n[sandbox]\noutput_mb = 1\nprocesses = 50")
    assert lab.run().letters == "FsFF"


@pytest.mark.parametrize("isolation", ["overlay", "none"])
def test_no_descendant_outlives_its_test_or_patchsieve(lab, isolation):
    lab.env["PATCHSIEVE_ISOLATION"] = isolation
    first, second = f"stray-{os.getpid()}-a", f"stray-{os.getpid()}-b"
    lab.simple([linger(first) + " usleep(100000); r = 2;", linger(second) + " sleep(60);"], base=90)
    process = lab.start_run("-j", 1)
    wait_for(lambda: processes_named(second))
    assert processes_named(first) == []
    process.kill()
    wait_for(lambda: not processes_named(second), seconds=20)


def test_require_sandbox_refuses_a_weaker_one(lab):
    lab.simple(["r = 2;"])
    assert lab.run("--require-sandbox").letters == "s"
    no_namespaces = ["unshare", "-r", "sh", "-c",
                     'echo 0 > /proc/sys/user/max_user_namespaces && exec "$@"', "-"]
    assert "no namespaces" in lab.run("--require-sandbox", prefix=no_namespaces, status=1).stderr
    result = lab.run("--no-reuse", prefix=no_namespaces)
    assert (result.letters, result.stderr.count("no namespaces")) == ("s", 1)


@pytest.mark.skipif(os.geteuid() != 0, reason="the other tests already run without privileges")
def test_an_unprivileged_user_gets_the_whole_sandbox():
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        for part in ("bin", "libexec"):
            shutil.copytree(BINARY.parents[1] / part, lab.folder / part)
        lab.binary = lab.folder / "bin/patchsieve"
        lab.env["PATH"] = "/usr/bin:/bin"
        lab.simple(["r = 2;", writes("/tmp/x"), writes("/dev/null"), writes("/var/lock/x"),
                    writes("/var/x"), "for (;;);"])
        subprocess.run(["chown", "-R", "nobody:nogroup", folder], check=True)
        result = lab.run("--require-sandbox", user="nobody", group="nogroup", extra_groups=[])
        assert (result.letters, result.routes[0]) == ("sssFFT", "tree")
        assert "warning" not in result.stderr


def test_a_busy_machine_causes_no_timeout(lab):
    spin = "{ long clock(void); while (clock() < 500000); } r = 2;"
    lab.simple([spin])
    lab.init()
    one_core = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    rivals = [subprocess.Popen([*one_core, "sh", "-c", "while :; do :; done"],
                               start_new_session=True) for _ in range(4)]
    lab.started += rivals
    result = lab.run(prefix=one_core)
    assert result.letters == "s"
    assert result.summary["phase_seconds"]["tests"] > 1.0


@pytest.mark.parametrize("colour", ["never", "always"])
def test_a_killed_compiler_gives_an_error_that_is_not_stored(lab, visible, colour):
    compiler = f"gcc -fdiagnostics-color={colour} -wrapper ./watch"
    lab.write({"Makefile": f"prog: main.c\n\t{compiler} -o prog main.c\n",
               "watch": f'#!/bin/sh\ntest -e {visible}/short && kill -9 $$\nexec "$@"\n'})
    lab.simple(["r = 2;", "r = 3;"], build="make")
    lab.init()
    (visible / "short").touch()
    result = lab.run(status=1)
    assert result.letters == "EE" and "Killed" in result.stderr
    (visible / "short").unlink()
    assert lab.run().letters == "sF"


def test_a_build_cannot_take_the_machines_memory(lab):
    lab.simple(["r = 2;", '\n#include "/dev/zero"\n', "r = 3;"])
    lab.write({"patchsieve.toml": config().replace("[tests]", "memory_mb = 300\n[tests]")})
    result = lab.run(status=1)
    assert result.letters == "sEF"
    assert "build.memory_mb" in result.patches[1]["message"]


def test_a_full_disk_gives_an_error_that_is_not_stored(lab):
    needs_room = 'FILE *f = fopen("big", "w"); r = 2; ' \
                 "for (int n = 0; n < 30 << 10; n++) if (fprintf(f, \"%1024d\", 0) < 0) r = 3;"
    lab.simple([needs_room], base=20)
    lab.state.mkdir()
    result = lab.run(prefix=small_disk(lab.state / "worker", "16m"), status=1)
    assert result.letters == "E" and "is full" in result.stderr
    assert lab.run().letters == "s"


def test_what_a_forked_test_starts_has_random_addresses(lab):
    lab.simple(['r = system("grep -qx 00000000 /proc/self/personality") ? 1 : 2;', "r = 3;"])
    result = lab.run()
    assert (result.letters, result.summary["forked_runs"] > 0) == ("sF", True)
