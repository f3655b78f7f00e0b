"""A real Slurm of one node, in namespaces of its own, so that closing it ends everything in it."""

import os
import subprocess
import time

from harness import wait_for
from installation import output_of

CONFIG = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=main Nodes=localhost Default=YES State=UP PriorityTier=1
PartitionName=urgent Nodes=localhost State=UP PriorityTier=2
"""

# Slurm's name lookups fail on a host whose only address is 127.0.0.1.
START = """\
hostname localhost; ip link set lo up; ip address add 127.0.0.2/8 dev lo
munged -F -f --key-file=munge.key --socket="$PWD/munge.socket" --pid-file=munge.pid \
  --seed-file=munge.seed &
until [ -S munge.socket ]; do sleep 0.1; done
slurmctld -D & slurmd -D -N localhost &
touch started; wait
"""


class SlurmNode:
    def __init__(self, folder):
        folder.mkdir()
        (folder / "slurm.conf").write_text(CONFIG.format(folder=folder))
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        self.folder = folder
        environment = ["env", f"SLURM_CONF={folder}/slurm.conf"]
        with open(folder / "log", "w") as log:
            self.holder = subprocess.Popen(
                [*environment, "unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child",
                 "sh", "-ec", START], cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.prefix = [*environment, "nsenter", "--target", str(self.holder.pid), "--net", "--uts"]

    def await_start(self):
        wait_for((self.folder / "started").exists)
        wait_for(lambda: self.run("sinfo", "-h", "-p", "main", "-o", "%t") == "idle\n")

    def run(self, *command):
        return output_of(*self.prefix, *command)

    def field(self, task, name):
        return self.run("squeue", "-h", "--states=all", "-j", task, "-O", name).strip()

    def release(self, task):
        """A requeued task would wait for two minutes."""
        wait_for(lambda: self.field(task, "State") == "PENDING")
        # slurmd refuses a job that starts in the second in which its credential was revoked.
        time.sleep(2)
        self.run("scontrol", "update", f"JobId={task}", "StartTime=now")

    def close(self):
        self.holder.kill()
        self.holder.wait()
