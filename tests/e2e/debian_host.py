"""A bare Debian 12 as a test host, without an init system and with an empty /sys.

It has namespaces of its own but for the network, and its root is an ordinary user outside, so that
it cannot change this machine. Closing it ends its processes and removes its files.
"""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from harness import ROOT, wait_for
from installation import output_of

FIRST_ID, IDS = 1_000_000, 65536
ENVIRONMENT = ["env", "-i", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", "LANG=C.UTF-8", "HOME=/root"]

# Takes the root, the base's archive, and a folder to show at /shared.
START = """\
mount --bind "$1" "$1"; cd "$1"
tar -xf "$2" --exclude='./dev/*'
rm etc/resolv.conf; cp /etc/resolv.conf /etc/hosts etc/
# No package may start its service, since the network is this machine's.
printf '#!/bin/sh\\nexit 101\\n' > usr/sbin/policy-rc.d; chmod +x usr/sbin/policy-rc.d
mount -t proc proc proc
mount -t tmpfs -o mode=755 none dev
for name in null zero full random urandom tty; do
  touch dev/$name; mount --bind /dev/$name dev/$name
done
mount --mkdir -t devpts -o newinstance,ptmxmode=666 none dev/pts; ln -s pts/ptmx dev/ptmx
mount --mkdir -t tmpfs none dev/shm
ln -s /proc/self/fd dev/fd; ln -s fd/0 dev/stdin; ln -s fd/1 dev/stdout; ln -s fd/2 dev/stderr
mount --mkdir --rbind "$3" shared
# Not chroot, inside which the kernel refuses user namespaces.
pivot_root . mnt; /mnt/usr/bin/umount -l /mnt
touch /started
# The shell reaps the orphans while it waits.
sleep infinity & wait
"""


def base_archive(tmp_path_factory):
    """Made once for all tests. DEBIAN_BASE names a place that keeps it between runs."""
    path = Path(os.environ.get("DEBIAN_BASE", tmp_path_factory.getbasetemp() / "debian.tar"))
    if not path.exists():
        output_of("mmdebstrap", "--variant=apt", "--skip=chroot/mount/sys", "bookworm", path)
    return path


def compiler_cache():
    """This machine's ccache folder, if it has one, which spares the hosts a full build."""
    folder = Path(output_of("ccache", "-k", "cache_dir").strip())
    return folder if folder.is_dir() else None


def cache_variables(checkout):
    return {"CMAKE_CXX_COMPILER_LAUNCHER": "ccache", "CCACHE_DIR": "/shared/ccache",
            "CCACHE_READONLY": "1", "CCACHE_NOSTATS": "1", "CCACHE_TEMPDIR": "/tmp",
            "CCACHE_BASEDIR": checkout, "CCACHE_NOHASHDIR": "1"}


class DebianHost:
    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="patchsieve-host-", dir="/var/tmp"))
        self.root, self.shared = self.folder / "root", self.folder / "shared"
        self.holder = self.init = None

    def start(self, base, cache=None):
        """`self.shared` is at /shared, with the base as base.tar and `cache` as ccache."""
        self.folder.chmod(0o755)
        for folder in self.root, self.shared, self.shared / "ccache":
            folder.mkdir()
        os.chown(self.root, FIRST_ID, FIRST_ID)
        shutil.copy(base, self.shared / "base.tar")
        with subprocess.Popen(["unshare", "--user", "sh", "-c", "echo; cat"],
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE) as users:
            users.stdout.readline()
            for name in "uid_map", "gid_map":
                Path(f"/proc/{users.pid}/{name}").write_text(f"0 {FIRST_ID} {IDS}")
            prepare = '[ -z "$0" ] || mount --bind -r "$0" "$1"; shift; exec "$@"'
            self.holder = subprocess.Popen(
                [*ENVIRONMENT, "unshare", "--mount", "sh", "-ec", prepare, cache or "",
                 self.shared / "ccache", "nsenter", "--user", f"--target={users.pid}", "unshare",
                 "--mount", "--pid", "--uts", "--ipc", "--kill-child", "sh", "-ec",
                 START, "sh", self.root, self.shared / "base.tar", self.shared],
                stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, cwd="/")
            wait_for(lambda: (self.root / "started").exists() or self.holder.poll() is not None)
        assert self.holder.poll() is None
        pid = self.holder.pid
        self.init = int(Path(f"/proc/{pid}/task/{pid}/children").read_text())

    def run(self, script, user="root", variables=None, **options):
        """Runs a script for sh in the user's home."""
        settings = [f"{name}={value}" for name, value in (variables or {}).items()]
        return output_of("nsenter", "--user", "--mount", "--pid", "--uts", "--ipc",
                         f"--target={self.init}", *ENVIRONMENT, *settings,
                         "runuser", "-u", user, "--", "sh", "-ec", "cd\n" + script, **options)

    def install(self, *packages):
        self.run("apt-get update -qq; DEBIAN_FRONTEND=noninteractive "
                 "apt-get install -y -qq --no-install-recommends " + " ".join(packages))

    def clone(self, path):
        """Clones the checkout's last commit from outside, so that the host needs no git."""
        clone = self.root / path.lstrip("/")
        output_of("git", "clone", "-q", "--depth=1", ROOT.as_uri(), clone)
        output_of("chown", "-R", f"{FIRST_ID}:{FIRST_ID}", clone)

    def close(self):
        if self.init and self.holder.poll() is None:
            # The holder ends once the kernel has ended all the host's processes.
            os.kill(self.init, signal.SIGKILL)
        elif self.holder:
            self.holder.kill()
        if self.holder:
            self.holder.wait()
        shutil.rmtree(self.folder)


@contextmanager
def bare_debian(tmp_path_factory):
    host = DebianHost()
    try:
        host.start(base_archive(tmp_path_factory), compiler_cache())
        yield host
    finally:
        host.close()
