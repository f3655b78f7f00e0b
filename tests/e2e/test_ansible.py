"""The playbook, over ssh, against a bare Debian that is both coordinator and worker."""

import json
import os
import re
import shutil
import socket
from pathlib import Path

import pytest
from debian_host import bare_debian
from harness import ROOT, wait_for
from installation import check_example, output_of, package

pytestmark = pytest.mark.deployment

SERVICES = ["patchsieve-coordinator", "patchsieve-worker"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Site:
    def __init__(self, host, folder):
        self.host, self.folder = host, folder
        # systemd is there only for systemd-analyze.
        host.install("openssh-server", "python3", "python3-seccomp", "systemd")
        shutil.copy(Path(__file__).with_name("unit_runner.py"), host.shared)
        output_of("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key")
        port = free_port()
        host.run("useradd -m student; mkdir -p .ssh /run/sshd; cat > .ssh/authorized_keys; "
                 f"/usr/sbin/sshd -o ListenAddress=127.0.0.1:{port}",
                 input=(folder / "key.pub").read_text())
        self.variables = {
            "ansible_host": "127.0.0.1", "ansible_port": port, "ansible_user": "root",
            "ansible_ssh_private_key_file": str(folder / "key"),
            "ansible_ssh_args": f"-F none -o UserKnownHostsFile={folder}/known_hosts "
                                "-o StrictHostKeyChecking=accept-new",
            "patchsieve_deb": str(package(folder / "first")),
            "patchsieve_listen_host": "127.0.0.1", "patchsieve_port": free_port(),
            "patchsieve_users": ["student", "guest"],
            "patchsieve_ticket_folder": str(folder / "tickets")}
        self.first_changes = self.play()

    def play(self, *flags, status=0, **changes):
        """Returns the names of the tasks that changed something."""
        self.variables.update(changes)
        (self.folder / "inventory.json").write_text(json.dumps({
            "coordinator": {"hosts": {"node": self.variables}},
            "workers": {"hosts": {"node": None}}}))
        self.log = output_of(
            "ansible-playbook", "-i", self.folder / "inventory.json", ROOT / "ansible/site.yml",
            *flags, status=status,
            env={**os.environ, "LC_ALL": "C.UTF-8", "ANSIBLE_PIPELINING": "1",
                 "ANSIBLE_HOME": str(self.folder), "ANSIBLE_REMOTE_TMP": "/tmp"})
        return [task.split("]")[0] for task in self.log.split("TASK [") if "\nchanged: " in task]

    def submit(self, *flags):
        """As a user would, with the project in a home that the worker cannot read."""
        return self.host.run(
            "cat > my.ticket; cp -rT /usr/share/patchsieve/examples/calendar calendar; "
            "python3 calendar/propose.py patches; timeout 600 patchsieve submit --ticket my.ticket "
            "-C calendar/project patches " + " ".join(flags), user="student",
            input=(self.folder / "tickets/student.ticket").read_text())

    def process(self, service):
        """The fields of its /proc/PID/status."""
        text = self.host.run(f"cat /proc/$(cat /run/{service}.pid)/status")
        return dict(re.findall(r"^(\w+):\t(.*)", text, re.M))

    def stop(self):
        for service in reversed(SERVICES):
            self.host.run(f"start-stop-daemon --stop --oknodo --retry 60 -p /run/{service}.pid")

    def start_hardened(self, service, unit):
        self.host.run(f": > /var/log/{service}.log; start-stop-daemon --start --background -m "
                      f"-p /run/{service}.pid --output /var/log/{service}.log "
                      f"--startas /usr/bin/unshare -- -m python3 /shared/unit_runner.py {unit}")

    def service_log(self, service):
        return self.host.run(f"cat /var/log/{service}.log")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with bare_debian(tmp_path_factory) as host:
        yield Site(host, tmp_path_factory.mktemp("site"))


def test_a_second_run_changes_nothing(site):
    processes = [site.process(service)["Pid"] for service in SERVICES]

    assert site.first_changes and site.play() == [] and site.play("--check") == []

    assert [site.process(service)["Pid"] for service in SERVICES] == processes


def test_the_services_have_no_privileges_and_keep_their_files_apart(site):
    users = set()
    for process in map(site.process, SERVICES):
        assert process["NoNewPrivs"] == "1" and int(process["CapBnd"], 16) == 0
        users.add(process["Uid"].split()[0])
    assert len(users - {"0"}) == 2
    for user, path in [("patchsieve-worker", "/var/lib/patchsieve/client.ticket"),
                       ("student", "/etc/patchsieve/worker.ticket")]:
        assert "Permission denied" in site.host.run(f"cat {path}", user=user, status=1)
    assert {path.name: path.stat().st_mode & 0o777 for path in site.folder.glob("tickets/*")
            }.items() >= {"admin.ticket": 0o600, "student.ticket": 0o600}.items()


def test_systemd_accepts_the_units(site):
    for service in SERVICES:
        assert site.host.run("systemd-analyze verify --man=no --recursive-errors=no "
                             f"/etc/systemd/system/{service}.service") == ""


def test_an_upgrade_keeps_the_store_and_the_tickets(site):
    check_example(site.submit())
    old = [site.process(service)["Pid"] for service in SERVICES]

    site.play(patchsieve_deb=str(package(site.folder / "second", "-R", "99.0.0")))

    assert site.host.run("dpkg-query -W -f '${Version}' patchsieve") == "99.0.0"
    assert not set(old) & {site.process(service)["Pid"] for service in SERVICES}
    rows = [json.loads(line) for line in site.submit("--results -").splitlines()
            if line.startswith("{")]
    assert {patch["by"] for row in rows for patch in row["patches"]} == {"store"}
    backup = site.host.run("patchsieve results --state /var/lib/patchsieve/backups/*")
    assert '"plausible"' in backup


def test_a_revoked_ticket_is_refused(site):
    def status(**options):
        return site.host.run("cat > t; patchsieve status --ticket t", **options,
                             input=(site.folder / "tickets/guest.ticket").read_text())

    assert "WORKER" in status()
    site.play("--tags=coordinator", patchsieve_users=["student"],
              patchsieve_revoked_users=["guest"])
    assert "does not accept this ticket" in status(status=2)


def test_wrong_variables_are_named(site):
    site.play("-e", "patchsieve_deb=/no/such.deb", status=2)
    assert "'/no/such.deb' is no file" in site.log
    site.play("-e", '{"patchsieve_users": ["../a"]}', status=2)
    assert "'../a': a user's name" in site.log


def test_the_hardening_leaves_the_sandbox_working(site):
    site.stop()
    for service in SERVICES:
        site.start_hardened(service, f"/etc/systemd/system/{service}.service")
    wait_for(lambda: site.service_log("patchsieve-worker"))

    check_example(site.submit("--no-reuse"))

    assert all(int(site.process(service)["Seccomp_filters"]) > 0 for service in SERVICES)
    log = site.service_log("patchsieve-worker")
    assert "patches" in log and "this machine offers" not in log


@pytest.mark.parametrize("edit", ["s/^RestrictNamespaces=user/RestrictNamespaces=/",
                                  "s/^SystemCallFilter=~/&@mount /"])
def test_more_hardening_would_stop_the_worker(site, edit):
    """So the test above can tell."""
    output = site.host.run(
        f"sed '{edit}; s|^ExecStart=.*|& --state /tmp/state --exit-when-idle|; "
        "s|\"--state\" \"[^\"]*\"||' /etc/systemd/system/patchsieve-worker.service > /more.service;"
        " timeout 60 unshare -m python3 /shared/unit_runner.py /more.service", status=1)
    assert "--require-sandbox is given" in output
