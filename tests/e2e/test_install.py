"""What `cmake --install` and cpack deliver."""

import os
import pty
import re
import select
import shlex
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import ROOT
from installation import BUILD, check_example, commands, example_script, install, output_of, package


@pytest.fixture(scope="module")
def prefix():
    """Where any user can read it, and moved since it was installed."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        yield install(Path(folder) / "first").rename(Path(folder) / "any prefix")


@pytest.fixture(scope="module")
def documented():
    found = commands()
    assert "--role" in found["ticket", "issue"][0]
    return found


def test_an_unprivileged_user_runs_the_installed_example_without_the_checkout(prefix):
    home = prefix.parent / "home"
    home.mkdir()
    home.chmod(0o777)
    is_root = os.geteuid() == 0
    namespace = ["unshare", "-m"] + ([] if is_root else ["--map-current-user", "--keep-caps"])
    drop = "--reuid=65534 --regid=65534 --clear-groups" if is_root else "--ambient-caps=-all"
    hide = 'mount -t tmpfs none "$1" && mount --mkdir -t tmpfs none "$2"'
    check_example(output_of(
        *namespace, "sh", "-c", f'{hide} && exec setpriv {drop} sh -c "$3"', "sh", ROOT, BUILD,
        example_script(prefix), cwd=home, env={"HOME": str(home), "PATH": "/usr/bin:/bin"}))


def test_the_package_names_what_its_programs_need(tmp_path):
    deb = package(tmp_path)
    needs = {each.split()[0] for each in output_of("dpkg-deb", "-f", deb, "Depends").split(",")}
    assert {"libelf1", "libclang-common-19-dev", "libzmq5", "libc6"} <= needs
    assert any(name.startswith("librocksdb") for name in needs)
    listing = output_of("dpkg-deb", "-c", deb).splitlines()
    assert {line.split()[1] for line in listing} == {"root/root"}
    assert {"bin/patchsieve", "libexec/patchsieve/libpatchsieve-runtime.a",
            "share/man/man1/patchsieve.1.gz", "share/bash-completion/completions/patchsieve",
            "share/zsh/vendor-completions/_patchsieve", "share/doc/patchsieve/docs/install.md",
            } <= {line.split()[-1].removeprefix("./usr/") for line in listing}


def test_the_man_page_has_every_command_and_flag(prefix, documented):
    page = output_of("man", "--warnings", "-l", prefix / "share/man/man1/patchsieve.1.gz",
                     env={**os.environ, "MANWIDTH": "400", "LC_ALL": "C"})
    assert "warning:" not in page and "troff:" not in page
    sections = re.split(r"^   patchsieve ", page, flags=re.M)
    assert len(sections) == len(documented)
    for (path, (flags, _)), section in zip(documented.items(), sections):
        assert section.startswith(" ".join(path))
        assert flags - {"--help"} <= set(re.findall(r"-[-\w]+", section))


def bash_offers(prefix, folder, line):
    words = shlex.join(line.split(" "))
    return output_of("bash", "-c", f'source "$0"; COMP_WORDS=({words}); '
                     'COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _patchsieve; echo "${COMPREPLY[@]}"',
                     prefix / "share/bash-completion/completions/patchsieve", cwd=folder).split()


def fish_offers(prefix, folder, line):
    lines = output_of("fish", "--no-config", "-c", "source $argv[1]; complete -C $argv[2]",
                      prefix / "share/fish/vendor_completions.d/patchsieve.fish", line, cwd=folder)
    return [each.split("\t")[0].rstrip("/") for each in lines.splitlines()]


@pytest.mark.parametrize("offers", [bash_offers, fish_offers])
def test_completion_offers_what_the_help_has(prefix, documented, tmp_path, offers):
    def offered(line):
        return set(offers(prefix, tmp_path, "patchsieve " + line))

    for path, (flags, subcommands) in documented.items():
        start = "".join(word + " " for word in path)
        assert offered(start + "-") == flags
        assert not subcommands or offered(start) == subcommands
    (tmp_path / "folder").mkdir()
    (tmp_path / "file.json").touch()
    assert offered("ticket issue --role ") == {"user", "worker", "admin"}
    assert offered("run -C f") == {"folder"}
    assert offered("run --plain f") == offered("worker --ticket f") == {"folder", "file.json"}
    assert offered("run --first f") == set()


def test_zsh_completes_on_a_terminal(prefix, tmp_path):
    (tmp_path / "file.json").touch()
    (tmp_path / ".zshrc").write_text(
        f"fpath=('{prefix}/share/zsh/site-functions' $fpath); autoload compinit; compinit -u -D\n"
        'patchsieve() { print -r -- "$*" >> called }; PS1="ready> "\n')
    terminal, inside = pty.openpty()
    shell = subprocess.Popen(["setsid", "--ctty", "zsh", "-d", "-i"], cwd=tmp_path, stdin=inside,
                             stdout=inside, stderr=inside,
                             env={**os.environ, "ZDOTDIR": str(tmp_path), "TERM": "xterm"})
    try:
        for keys in ["patchsieve tic\tiss\t--ro\tw\t", "patchsieve run --no-fo\tfi\t", "exit"]:
            seen = b""
            while b"ready> " not in seen:
                assert select.select([terminal], [], [], 60)[0], seen
                seen += os.read(terminal, 4096)
            os.write(terminal, keys.encode() + b"\n")
        shell.wait(60)
    finally:
        shell.kill()
        os.close(terminal)
        os.close(inside)
    assert (tmp_path / "called").read_text().splitlines() == [
        "ticket issue --role=worker", "run --no-forkserver file.json"]
