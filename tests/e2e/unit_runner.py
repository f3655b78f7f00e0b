"""Runs a unit file's command under as much of its hardening as can be had without systemd.

Call it as root in a mount namespace of its own: unit_runner.py UNIT. The directives mean what
systemd.exec(5) says, except that a forbidden call kills the process, so that none goes unnoticed.
"""

import errno
import functools
import os
import shlex
import socket
import subprocess
import sys

import seccomp

APPLIED = {"User", "ExecStart", "UMask", "NoNewPrivileges", "CapabilityBoundingSet",
           "ProtectSystem", "ReadWritePaths", "ProtectHome", "PrivateTmp", "PrivateIPC",
           "SystemCallFilter", "RestrictAddressFamilies", "RestrictNamespaces"}
# Of these, only the system calls that they forbid are applied.
FORBIDDING = {"PrivateDevices": "@raw-io", "ProtectClock": "@clock",
              "ProtectKernelModules": "@module", "ProtectKernelLogs": "syslog",
              "ProtectHostname": "sethostname setdomainname"}
NOT_APPLIED = {"Type", "Restart", "RestartSec", "KillMode", "OOMPolicy", "SystemCallErrorNumber",
               "ProtectControlGroups", "ProtectKernelTunables", "ProtectProc", "RestrictRealtime",
               "RestrictSUIDSGID", "LockPersonality", "MemoryDenyWriteExecute",
               "SystemCallArchitectures"}
NAMESPACES = {"mnt": 0x20000, "cgroup": 0x2000000, "uts": 0x4000000, "ipc": 0x8000000,
              "user": 0x10000000, "pid": 0x20000000, "net": 0x40000000}


def read_service(path):
    """Each directive with the list of its values."""
    service = {}
    with open(path) as unit:
        for line in unit.read().split("[Service]")[1].split("[Install]")[0].splitlines():
            if line and not line.startswith("#"):
                name, value = line.split("=", 1)
                service.setdefault(name, []).append(value)
    unknown = set(service) - APPLIED - set(FORBIDDING) - NOT_APPLIED
    assert not unknown, f"{path}: decide what to do about {unknown}"
    return service


def mount(*arguments):
    subprocess.run(["mount", *arguments], check=True)


def arrange_mounts(service):
    assert service["ProtectSystem"] == ["strict"] and service["PrivateTmp"] == ["yes"]
    for path in shlex.split(*service["ReadWritePaths"]):
        mount("--bind", path, path)
    for path in "/tmp", "/var/tmp":
        mount("-t", "tmpfs", "none", path)
    mode = {"tmpfs": "755", "yes": "000"}[service["ProtectHome"][0]]
    for path in "/home", "/root":
        mount("-t", "tmpfs", "-o", f"ro,mode={mode}", "none", path)
    mount("-o", "remount,bind,ro", "/")


@functools.cache
def call_groups():
    text = subprocess.check_output(["systemd-analyze", "syscall-filter"], text=True,
                                   stderr=subprocess.DEVNULL)
    groups = ([line.strip() for line in part.splitlines() if "#" not in line]
              for part in text.split("\n\n"))
    return {group[0]: group[1:] for group in groups if group}


def calls(names):
    return {call for name in names
            for call in (calls(call_groups()[name]) if name.startswith("@") else [name])}


def filters(service):
    def rules(default, action, names):
        rule_set = seccomp.SyscallFilter(default)
        for name in names:
            if seccomp.resolve_syscall(seccomp.Arch.NATIVE, name) >= 0:
                rule_set.add_rule(action, name)
        return rule_set

    lines = service["SystemCallFilter"]
    forbidden = [line[1:] for line in lines if line.startswith("~")]
    forbidden += [FORBIDDING[name] for name in FORBIDDING if name in service]
    denial = rules(seccomp.ALLOW, seccomp.KILL_PROCESS, calls(" ".join(forbidden).split()))
    families = {getattr(socket, name) for name in service["RestrictAddressFamilies"][0].split()}
    for family in set(range(64)) - families:
        denial.add_rule(seccomp.KILL_PROCESS, "socket", seccomp.Arg(0, seccomp.EQ, family))
    for name in set(NAMESPACES) - set(service["RestrictNamespaces"][0].split()):
        flag = seccomp.Arg(0, seccomp.MASKED_EQ, NAMESPACES[name], NAMESPACES[name])
        for call in "clone", "unshare":
            denial.add_rule(seccomp.KILL_PROCESS, call, flag)
    # A filter cannot see clone3's flags.
    denial.add_rule(seccomp.ERRNO(errno.ENOSYS), "clone3")
    if lines[0].startswith("~"):
        return [denial]
    return [denial, rules(seccomp.KILL_PROCESS, seccomp.ALLOW, calls(lines[0].split()))]


def main(path):
    service = read_service(path)
    if os.geteuid() == 0:
        assert service["NoNewPrivileges"] == ["yes"] and service["CapabilityBoundingSet"] == [""]
        arrange_mounts(service)
        os.chdir("/")
        [user] = service["User"]
        command = ["unshare", "--ipc"] if "PrivateIPC" in service else []
        command += ["setpriv", f"--reuid={user}", f"--regid={user}", "--init-groups", "--reset-env",
                    "--no-new-privs", "--bounding-set=-all", sys.executable, __file__, path]
    else:
        os.umask(int(service.get("UMask", ["022"])[0], 8))
        for each in filters(service):
            each.load()
        command = shlex.split(*service["ExecStart"])
    os.execvp(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1])
