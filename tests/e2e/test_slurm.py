"""`patchsieve slurm`, against a real Slurm."""

import os
import re
import signal
import time
from pathlib import Path

import pytest
from cluster import Cluster, slow_patches
from harness import is_real_root, wait_for
from slurm_node import SlurmNode

# So long that a campaign ends in time only if its shards are handed back.
LEASE = ("--lease", 3600)


@pytest.fixture
def slurm(lab):
    if not is_real_root():
        pytest.skip("slurmd needs root")
    node = SlurmNode(lab.folder / "slurm")
    try:
        node.await_start()
        yield node
    finally:
        node.close()


class Array:
    """A campaign of slow patches, and a job array that works on it."""

    def __init__(self, lab, slurm, workers, *options, patches=48, seconds=0.3):
        self.lab, self.slurm = lab, slurm
        texts, self.expected = slow_patches(patches, seconds)
        lab.simple(texts, base=30)
        self.cluster = Cluster(lab, *LEASE, prefix=slurm.prefix)
        self.campaign = self.cluster.detach("--plain")
        self.scratch = lab.folder / "it's $(scratch)"
        self.scratch.mkdir()
        self.job = lab.call(
            "slurm", "--ticket", self.cluster.worker_ticket, "-n", workers, "--scratch",
            self.scratch, "--", "--parsable", *options, prefix=slurm.prefix).stdout.strip()
        self.tasks = [f"{self.job}_{n + 1}" for n in range(workers)]

    def log(self, task):
        path = self.lab.folder / f"patchsieve-{task}.log"
        return path.read_text() if path.exists() else ""

    def busy(self):
        return [each for each in self.cluster.status()["workers"] if each["patches"] > 0]

    def await_midst(self):
        wait_for(lambda: len(self.busy()) == len(self.tasks) and self.cluster.campaign()["done"])

    def check_end(self, task):
        wait_for(lambda: self.slurm.field(task, "State") == "COMPLETED", 180)
        assert self.cluster.campaign()["done"] == len(self.expected)
        assert self.cluster.letters(self.campaign) == self.expected
        assert list(self.scratch.iterdir()) == []


def test_a_campaign_survives_a_cancelled_and_a_requeued_task(lab, slurm):
    array = Array(lab, slurm, 2, "--cpus-per-task=2", "--job-name=my own; name")
    cancelled, requeued = array.tasks
    array.await_midst()
    assert len(list(array.scratch.iterdir())) == 2

    slurm.run("scancel", cancelled)
    slurm.run("scontrol", "requeue", requeued)

    wait_for(lambda: not array.busy())
    assert array.cluster.campaign()["done"] < len(array.expected)
    slurm.release(requeued)
    array.check_end(requeued)
    assert slurm.field(cancelled, "State") == "CANCELLED"
    assert slurm.field(requeued, "Name") == "my own; name"
    assert re.findall(r"has (\d+) slots", array.log(requeued)) == ["2", "2"]


@pytest.mark.deployment
def test_a_preempted_task_hands_back_and_returns(lab, slurm):
    array = Array(lab, slurm, 1, "--exclusive", seconds=1)
    array.await_midst()
    assert array.busy()[0]["slots"] == 4

    slurm.run("sbatch", "--wait", "-p", "urgent", "--exclusive", "-o", "/dev/null", "--wrap=true")

    assert not array.busy() and "PREEMPTION" in array.log(array.tasks[0])
    slurm.release(array.tasks[0])
    array.check_end(array.tasks[0])


@pytest.mark.deployment
def test_a_task_hands_back_before_its_time_limit(lab, slurm):
    array = Array(lab, slurm, 1, "--time=2", patches=150, seconds=1)
    array.await_midst()

    wait_for(lambda: slurm.field(array.tasks[0], "State") == "COMPLETED", 150)

    assert not array.busy() and array.cluster.campaign()["done"] < len(array.expected)
    array.cluster.worker("second", "--exit-when-idle", prefix=slurm.prefix)
    assert array.cluster.letters(array.campaign) == array.expected
    array.check_end(array.tasks[0])


def descendants(pid):
    children = [int(child) for task in Path(f"/proc/{pid}/task").iterdir()
                for child in (task / "children").read_text().split()]
    return [each for child in children for each in [*descendants(child), child]]


def test_a_test_that_is_signalled_just_before_its_worker_is_no_failure(lab):
    """Slurm may signal all of a job's processes, one after another."""
    lab.simple(['fclose(fopen("sleeping", "w")); sleep(2); r = 2;'], base=30)
    cluster = Cluster(lab, *LEASE)
    campaign = cluster.detach("--plain")
    worker = cluster.worker()
    wait_for(lambda: any("sleeping" in files for _, _, files in os.walk(lab.folder / "worker")))
    [test] = [pid for pid in descendants(worker.pid)
              if Path(f"/proc/{pid}/comm").read_text() == "prog\n"]

    os.kill(test, signal.SIGTERM)
    time.sleep(0.05)
    worker.terminate()

    lab.finish(worker)
    cluster.worker()
    assert cluster.letters(campaign) == "s"


def test_mistakes_are_named_before_anything_is_queued(lab):
    ticket = Cluster(lab).worker_ticket
    (lab.folder / "notes").write_text("no ticket")
    lab.env["PATH"] = str(lab.folder)
    for arguments, message in [
            (["--ticket", "missing"], "missing: No such file"),
            (["--ticket", "notes"], "notes: not a patchsieve ticket"),
            (["--ticket", ticket, "--scratch", "tmp"], "tmp: --scratch must be an absolute path"),
            (["--ticket", ticket, "20"], "20: not an option of sbatch"),
            (["--ticket", ticket], "cannot run sbatch")]:
        assert message in lab.call("slurm", *arguments, status=2).stderr
    script = lab.call("slurm", "--ticket", ticket, "-n", 7, "--require-sandbox", "--print").stdout
    assert "--array=1-7\n" in script and f"--ticket {ticket} --require-sandbox" in script
