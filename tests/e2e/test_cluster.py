"""The service: what users and administrators do with a cluster."""

import json
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from cluster import Cluster, log, slow_patches
from harness import BINARY, config, wait_for
from test_run import MIXED


def test_submit_gives_what_run_gives_without_a_shared_file_system(lab):
    folder = Path(tempfile.mkdtemp(dir=BINARY.parents[1]))
    lab.project = folder / "only on the client"
    (lab.project / "data").mkdir(parents=True)
    (lab.project / "data/large").write_bytes(bytes(range(256)) * 40000)
    (lab.project / "link").symlink_to("data/large")
    check = f"test $(wc -c < '{lab.project}/link') = 10240000"
    lab.simple(MIXED, build=f"{check} && gcc -o prog main.c")
    local = lab.run()
    cluster = Cluster(lab)
    assert cluster.admin.stat().st_mode & 0o777 == 0o600
    client = cluster.start_submit()
    wait_for(lambda: cluster.campaign()["state"] == "running")
    shutil.rmtree(folder)

    lab.finish(cluster.worker("worker", "--exit-when-idle"))

    remote = lab.finish(client)
    assert (remote.rows, remote.work) == (local.rows, local.work)
    assert remote.stdout.splitlines()[:-1] == local.stdout.splitlines()[:-1]
    assert not folder.exists()


def test_only_missing_files_travel_and_the_cache_keeps_its_budget(lab):
    lab.simple(MIXED)
    lab.write({"data": "x" * 3000000})
    cluster = Cluster(lab)
    worker = cluster.worker()
    cluster.submit()
    pieces = lab.folder / "worker/pieces"
    before = {path.name: path.stat().st_ino for path in pieces.iterdir()}
    lab.write({"notes": "new"})
    cluster.submit()
    after = {path.name: path.stat().st_ino for path in pieces.iterdir()}
    assert len(after) == len(before) + 1 and before.items() <= after.items()
    assert len(list((lab.folder / "worker/baselines").iterdir())) == 2

    worker.terminate()
    lab.finish(worker)
    cluster.worker("worker", "--disk-budget", 0.004)
    lab.write({"notes": "newer"})
    assert cluster.submit().letters == "sFsFC"
    assert len(list((lab.folder / "worker/baselines").iterdir())) == 1


def test_a_manifest_of_projects_where_one_does_not_build(lab):
    tables = ""
    for name, build in [("a", "gcc -o prog main.c"), ("b", "false"), ("c", "cc -o prog main.c")]:
        lab.project, lab.patches = lab.folder / name, lab.folder / f"{name}-patches"
        lab.simple(MIXED, build=build)
        tables += f'[[project]]\ndir = "{name}"\npatches = ["{name}-patches/*.json"]\n'
    (lab.folder / "all.toml").write_text(tables)
    cluster = Cluster(lab)
    cluster.worker()
    result = cluster.submit("--manifest", "all.toml", patches=[], status=3)
    assert [(row["project"], row["succlist"]) for row in result.rows] == [
        ("a", "sFsFC"), ("b", "EEEEE"), ("c", "sFsFC")]
    assert "b: the unpatched project does not build" in result.stderr
    (lab.folder / "all.toml").write_text(tables.replace("dir", "folder", 1))
    assert "all.toml:2: folder" in cluster.submit("--manifest", "all.toml", patches=[],
                                                  status=2).stderr


def test_a_tool_adds_patches_and_reads_verdicts_as_they_come(lab):
    lab.simple([])
    cluster = Cluster(lab)
    cluster.worker()
    client = cluster.start_submit(patches=["-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                  text=True)

    def ask(line):
        print(line, file=client.stdin, flush=True)
        return json.loads(client.stdout.readline())

    assert ask(json.dumps(lab.set_of("«r = 1;»", ["r = 3;", "r = x;"])))["succlist"] == "FC"
    assert ask("{broken")["error"].startswith("-:2: ")
    assert ask('{"filename": "main.c", "line": 9, "code": "r = 2;"}')["succlist"] == "s"
    assert cluster.campaign()["state"] == "open"
    client.stdin.close()
    assert lab.finish(client, status=2).letters == "FCs"
    assert cluster.campaign()["state"] == "finished"


def test_a_small_campaign_passes_a_huge_one_and_only_its_owner_cancels(lab):
    lab.simple(slow_patches(300, 1)[0], base=20)
    cluster = Cluster(lab, "--share-after", 0.5)
    ann, bob = cluster.issue("ann"), cluster.issue("bob")
    cluster.worker()
    huge = cluster.detach(ticket=ann)
    wait_for(lambda: cluster.campaign(huge)["phase"] == "tests")
    small = lab.add_set("«r = 1;»", MIXED)

    assert cluster.submit(ticket=bob, patches=[small]).letters == "sFsFC"

    assert cluster.campaign(huge)["done"] < 150
    assert re.search(rf"{huge} +ann +running", cluster.call("status", ticket=bob).stdout)
    for command in ("cancel", "results"):
        assert "belongs to ann" in cluster.call(command, huge, ticket=bob, status=2).stderr
    watch = lab.start("status", "--ticket", ann, "--watch", "--json", huge)
    cluster.call("cancel", huge, ticket=ann)
    assert '"state":"cancelled"' in lab.finish(watch).stdout.splitlines()[-1]
    wait_for(lambda: cluster.status()["workers"][0]["campaign"] == "")


def test_an_idle_worker_takes_over_part_of_a_slow_shard(lab):
    patches, letters = slow_patches(48, 0.25)
    lab.simple(patches, base=10)
    cluster = Cluster(lab, "--share-after", 0.5)
    cluster.worker("first")
    name = cluster.detach()
    wait_for(lambda: cluster.campaign(name)["phase"] == "tests")
    second = cluster.worker("second")
    assert cluster.letters(name) == letters
    assert re.search(r": \d+ patches", log(second))
    assert cluster.campaign(name)["test_runs"] < 48 + 8


def test_sigterm_hands_work_back_at_once(lab):
    patches, letters = slow_patches(30)
    lab.simple(patches, base=10)
    cluster = Cluster(lab, "--lease", 3600, "--share-after", 3600)
    first = cluster.worker("first")
    name = cluster.detach()
    wait_for(lambda: cluster.campaign(name)["done"] > 0)
    first.send_signal(signal.SIGTERM)
    lab.finish(first)
    assert cluster.campaign(name)["done"] < 30
    cluster.worker("second")
    assert cluster.letters(name) == letters


def test_a_worker_with_another_toolchain_gets_no_shard(lab):
    patches, letters = slow_patches(30)
    lab.simple(patches, base=10)
    cluster = Cluster(lab)
    first = cluster.worker("first")
    name = cluster.detach()
    wait_for(lambda: cluster.campaign(name)["done"] > 0)
    first.terminate()
    lab.finish(first)
    done = cluster.campaign(name)["done"]
    lab.write({"gcc": '#!/bin/sh\nexec /usr/bin/gcc -Dr=R "$@"\n'}, lab.folder / "bin")
    other = ["env", f"PATH={lab.folder / 'bin'}:/usr/bin:/bin"]
    lab.finish(cluster.worker("other", "--exit-when-idle", prefix=other))
    assert "its toolchain differs" in cluster.call("status").stdout
    assert cluster.campaign(name)["done"] == done
    cluster.worker("first")
    assert cluster.letters(name) == letters


def test_tickets_are_issued_limited_and_revoked_without_a_restart(lab):
    lab.simple(MIXED)
    cluster = Cluster(lab)
    ann, nodes = cluster.issue("ann"), cluster.issue("nodes", "worker")
    assert "user    ann" in cluster.call("ticket", "list").stdout
    assert "only a worker's ticket" in lab.finish(cluster.worker(ticket=ann), 2).stderr
    assert "may only take work" in cluster.submit(ticket=nodes, status=2).stderr
    for command in (["ticket", "issue", "eve"], ["ticket", "revoke", "nodes"], ["gc"]):
        assert "administrator" in cluster.call(*command, ticket=ann, status=2).stderr

    worker = cluster.worker(ticket=nodes)
    assert cluster.submit(ticket=ann).letters == "sFsFC"
    for name in ("ann", "nodes"):
        cluster.call("ticket", "revoke", name)
    assert "revoked" in lab.finish(worker, 2).stderr
    assert "does not accept this ticket" in cluster.submit(ticket=ann, status=2).stderr
    ann.write_text("patchsieve ticket 1\n")
    assert "ann.ticket: not a patchsieve ticket" in cluster.submit(ticket=ann, status=2).stderr


def test_a_test_cannot_read_tickets_or_open_the_sandbox(lab):
    folder = Path(tempfile.mkdtemp(dir=BINARY.parents[1]))
    try:
        cluster = Cluster(lab)
        ticket = Path(shutil.copy(cluster.worker_ticket, folder))
        (folder / "public").write_text("p")
        cluster.worker(ticket=ticket)
        reads = 'FILE *f = fopen("%s", "r"); r = f && fgetc(f) == \'p\' ? 2 : 3;'
        lab.simple([reads % (folder / "public"), reads % ticket])
        assert cluster.submit().letters == "sF"

        (lab.project / "input").symlink_to(ticket)
        tests = '[[test]]\ncommand = "cat; false"\nstdin = "input"'
        lab.write({"patchsieve.toml": config(tests=tests)})
        result = cluster.submit(status=None)
        assert result.status != 0 and "secret" not in result.stderr

        lab.write({"patchsieve.toml": config(more="[sandbox]\nenabled = false")})
        assert "--allow-sandbox-changes" in cluster.submit(status=2).stderr
    finally:
        shutil.rmtree(folder)


def test_serve_listens_on_loopback_unless_told_otherwise(lab):
    alone = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    server = lab.start("serve", "--state", lab.state, prefix=alone)
    wait_for(lambda: "listening" in log(server))
    sockets = Path(f"/proc/{server.pid}/net/tcp").read_text().splitlines()[1:]
    assert [line.split()[1] for line in sockets] == [f"0100007F:{7450:04X}"]
    assert "tcp://HOST:PORT" in lab.call("serve", "--state", "other", "--listen", "ipc://open",
                                         status=2).stderr


def test_bytes_that_are_no_handshake_harm_nobody(lab):
    lab.simple(MIXED)
    cluster = Cluster(lab)
    cluster.worker()
    with socket.create_connection(("127.0.0.1", int(cluster.address.rsplit(":")[-1]))) as plain:
        plain.sendall(b"GET / HTTP/1.0\r\n\r\n" * 100)
        assert cluster.submit().letters == "sFsFC"


def test_gc_and_backup(lab):
    lab.simple(MIXED)
    cluster = Cluster(lab)
    cluster.worker()
    name = cluster.submit().summary["campaign"]
    lab.call("backup", "--state", cluster.state, "saved")
    assert "removed 0 campaigns" in cluster.call("gc").stdout
    assert "removed 1 campaign" in cluster.call("gc", "--older-than", 0).stdout
    assert "no campaign" in cluster.call("results", name, status=2).stderr
    assert cluster.submit().work == (0, 0)
    cluster.call("gc", "--older-than", 0, "--verdicts")
    assert cluster.submit().work == (2, 2)

    cluster.server.terminate()
    lab.finish(cluster.server)
    cluster.state = lab.folder / "saved"
    cluster.serve()
    assert cluster.letters(name) == "sFsFC"
    assert cluster.submit().work == (0, 0)
