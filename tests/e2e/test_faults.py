"""Processes die, freeze, lose the network and run out of disk, and no verdict is lost."""

import os
import random
import signal
import subprocess
import time
from pathlib import Path

import pytest
from cluster import Cluster, log, slow_patches
from harness import is_real_root, processes_named, wait_for
from test_sandbox import small_disk


def undisturbed(lab, count=30):
    patches, letters = slow_patches(count)
    lab.simple(patches + ["r = x;", "r = 2;", "r = 1 + 1;"], base=10)
    result = lab.run("-j", 6)
    assert result.letters == letters + "Css"
    return result.letters


def test_kill_9_at_random_moments(lab, request):
    rng = random.Random(1)
    expected = undisturbed(lab)
    cluster = Cluster(lab, "--lease", 2)
    workers = [cluster.worker(f"worker{n}") for n in range(2)]
    kills = rounds = 0
    while kills < request.config.getoption("kills"):
        # A changed project, so that the store knows nothing.
        rounds += 1
        lab.write({"round": str(rounds)})
        client = cluster.start_submit()
        for victim in rng.sample(["worker", "worker", "coordinator", "client"] * 2, 5):
            time.sleep(rng.uniform(0, 1.2))
            if client.poll() is not None:
                break
            n = rng.randrange(2)
            process = {"worker": workers[n], "client": client}.get(victim, cluster.server)
            process.kill()
            process.wait()
            kills += 1
            if victim == "worker":
                workers[n] = cluster.worker(f"worker{n}")
            elif victim == "client":
                client = cluster.start_submit()
            else:
                cluster.serve()
        result = lab.finish(client)
        assert (len(result.rows), result.letters) == (1, expected)
    campaigns = cluster.status()["campaigns"]
    assert {(each["state"], each["done"]) for each in campaigns} == {("finished", len(expected))}
    print(f"{kills} kills in {rounds} rounds")


def test_a_successor_repeats_only_what_was_in_flight(lab):
    tests = f'[[test]]\ncommand = "./prog"\nnames = {[str(n) for n in range(12)]}'
    lab.simple(["usleep(200000); r = 2;", "usleep(200001); r = 2;"], tests=tests, base=10)
    whole = lab.run()
    assert (whole.letters, whole.summary["test_runs"]) == ("ss", 24)
    cluster = Cluster(lab, "--lease", 2)
    first = cluster.worker("first")
    client = cluster.start_submit()
    wait_for(lambda: cluster.campaign()["test_runs"] >= 10)
    first.kill()
    assert cluster.campaign()["done"] < 2
    cluster.worker("second")
    result = lab.finish(client)
    assert result.letters == "ss"
    assert 24 <= result.summary["test_runs"] <= 25


def test_a_frozen_worker_wakes_after_its_lease_has_gone(lab):
    expected = undisturbed(lab, 45)
    cluster = Cluster(lab, "--lease", 2)
    frozen = cluster.worker("frozen")
    client = cluster.start_submit()
    wait_for(lambda: cluster.campaign()["done"] > 3)
    frozen.send_signal(signal.SIGSTOP)
    second = cluster.worker("second")
    wait_for(lambda: " patches" in log(second))
    frozen.send_signal(signal.SIGCONT)
    assert lab.finish(client).letters == expected
    second.kill()
    assert cluster.submit("--no-reuse", "--first", 1).letters.startswith("FFs?")


@pytest.fixture
def two_hosts():
    if not is_real_root():
        pytest.skip("named network namespaces need root")
    near, far = (f"patchsieve-{os.getpid()}-{side}" for side in "ab")
    try:
        subprocess.run(f"""ip netns add {near}; ip netns add {far}
            ip -n {near} link add wire type veth peer name wire netns {far}
            ip -n {near} address add 10.99.0.1/24 dev wire; ip -n {near} link set lo up
            ip -n {far} address add 10.99.0.2/24 dev wire
            ip -n {near} link set wire up; ip -n {far} link set wire up""", shell=True, check=True)
        yield ["ip", "netns", "exec", near], ["ip", "netns", "exec", far]
    finally:
        subprocess.run(f"ip netns delete {near}; ip netns delete {far}", shell=True)


def test_a_partition_heals(lab, two_hosts):
    near, far = two_hosts
    expected = undisturbed(lab)
    cluster = Cluster(lab, "--lease", 2, address="tcp://10.99.0.1:7450", prefix=near)
    cluster.worker(prefix=far)
    client = cluster.start_submit()
    wait_for(lambda: cluster.campaign()["done"] > 3)
    subprocess.run([*far, "ip", "link", "set", "wire", "down"], check=True)
    wait_for(lambda: cluster.status()["workers"] == [])
    assert cluster.campaign()["state"] == "running"
    subprocess.run([*far, "ip", "link", "set", "wire", "up"], check=True)
    assert lab.finish(client).letters == expected


def fill(process, folder):
    """Fills the small disk that the process sees at the folder."""
    filler = Path(f"/proc/{process.pid}/root{folder}/filler")
    with pytest.raises(OSError), open(filler, "wb", buffering=0) as file:
        while True:
            file.write(bytes(1 << 16))
    return filler


def test_a_worker_with_a_full_disk_leaves_its_shard_to_another(lab):
    expected = undisturbed(lab, 15)
    cluster = Cluster(lab, "--share-after", 3600)
    cramped = cluster.worker("cramped", prefix=small_disk(lab.folder / "cramped", "32m"))
    client = cluster.start_submit()
    wait_for(lambda: cluster.campaign()["phase"] == "tests")
    cramped.send_signal(signal.SIGSTOP)
    roomy = cluster.worker("roomy")
    wait_for(lambda: len(cluster.status()["workers"]) == 2)
    fill(cramped, lab.folder / "cramped")
    cramped.send_signal(signal.SIGCONT)
    result = lab.finish(client)
    assert result.letters == expected
    assert " patches" in log(roomy)


def test_a_coordinator_with_a_full_disk_acknowledges_nothing_and_recovers(lab):
    expected = undisturbed(lab, 60)
    cluster = Cluster(lab, "--http", 0)
    cluster.server.kill()
    cluster.server.wait()
    # The store starts empty on the small disk, and the tickets are written anew.
    cluster.prefix = small_disk(cluster.state / "store", "32m")
    cluster.serve()
    cluster.prefix = ()
    cluster.worker()
    client = cluster.start_submit()
    wait_for(lambda: cluster.campaign()["done"] > 1)
    filler = fill(cluster.server, cluster.state / "store")
    wait_for(lambda: "No space left" in log(client) or cluster.server.poll() is not None)
    assert (client.poll(), cluster.server.poll()) == (None, None), log(cluster.server)
    status, cause = cluster.fetch("/healthz")
    assert status == 503 and "No space left" in cause
    filler.unlink()
    assert lab.finish(client).letters == expected
    assert cluster.fetch("/healthz")[0] == 200


def test_a_patch_that_keeps_killing_workers_gets_an_error(lab):
    marker = f"fatal-{os.getpid()}"
    fatal = f'execl("/bin/sleep", "{marker}", "60", NULL);'
    lab.simple([fatal, "r = 3;", "r = 2;", 'puts(""); r = 2;'], base=90)
    cluster = Cluster(lab)
    worker = cluster.worker()
    client = cluster.start_submit()
    while wait_for(lambda: processes_named(marker) or client.poll() is not None) is not True:
        worker.kill()
        wait_for(lambda: not processes_named(marker))
        worker = cluster.worker()
    result = lab.finish(client, status=1)
    assert result.letters == "EFss"
    assert "was lost" in result.patches[0]["message"]
