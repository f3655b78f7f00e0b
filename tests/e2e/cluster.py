"""A coordinator, workers and clients as real processes, on loopback."""

import http.client
import json
import re
from pathlib import Path

from harness import wait_for


class Cluster:
    def __init__(self, lab, *flags, address="tcp://127.0.0.1:0", prefix=()):
        self.lab, self.flags, self.address, self.prefix = lab, flags, address, prefix
        self.state = lab.folder / "coordinator"
        self.admin, self.worker_ticket = self.state / "client.ticket", self.state / "worker.ticket"
        self.serve()

    def serve(self):
        self.server = self.lab.start("serve", "--state", self.state, "--listen", self.address,
                                     *self.flags, prefix=self.prefix)
        self.address = wait_for(lambda: re.search(r"listening on (\S+);", log(self.server)))[1]

    def worker(self, name="worker", *flags, prefix=(), ticket=None):
        return self.lab.start("worker", "--ticket", ticket or self.worker_ticket, "-j", 1,
                              "--state", self.lab.folder / name, *flags, prefix=prefix)

    def start_submit(self, *flags, ticket=None, **options):
        return self.lab.start_run("--ticket", ticket or self.admin, *flags, verb="submit",
                                  prefix=self.prefix, **options)

    def submit(self, *flags, status=0, **options):
        return self.lab.finish(self.start_submit(*flags, **options), status)

    def detach(self, *flags, **options):
        return self.submit("--detach", *flags, **options).stdout.strip()

    def call(self, *arguments, ticket=None, status=0):
        return self.lab.call(*arguments, "--ticket", ticket or self.admin, status=status,
                             prefix=self.prefix)

    def status(self, *arguments):
        return json.loads(self.call("status", "--json", *arguments).stdout)

    def campaign(self, name=None):
        """The named one, or else the latest, once there is one."""
        return wait_for(lambda: self.status(*[name] * bool(name))["campaigns"])[-1]

    def letters(self, name):
        lines = self.call("results", "--wait", name).stdout.splitlines()
        return "".join(json.loads(line)["succlist"] for line in lines)

    def http_address(self):
        return re.search(r"the page is at http://(127\.0\.0\.1:\d+)/", log(self.server))[1]

    def fetch(self, path, token=None, method="GET"):
        connection = http.client.HTTPConnection(self.http_address(), timeout=90)
        connection.request(method, path,
                           headers={"Authorization": f"Bearer {token}"} if token else {})
        response = connection.getresponse()
        return response.status, response.read().decode()

    def issue(self, name, role="user"):
        path = self.lab.folder / f"{name}.ticket"
        self.call("ticket", "issue", name, "--role", role, "-o", path)
        return path


def log(process):
    return Path(f"{process.stem}.err").read_text()


def slow_patches(count, seconds=0.1, salt=0):
    """Each needs a run of its own. Returns them with their verdicts."""
    patches = [f"usleep({int(seconds * 1e6)}); r = {n % 3} + 0 * {salt + n};" for n in range(count)]
    return patches, "".join("FFs"[n % 3] for n in range(count))
