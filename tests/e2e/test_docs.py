"""The docs against the program.

A page's `console` blocks run in one shell. "$ " starts a command and "> " continues it. The other
lines must appear in its output, in order, where ... stands for anything.
"""

import os
import re
import shlex

import pytest
from harness import BINARY, ROOT
from installation import commands, output_of

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*/*.md")])
GUIDES = ["install", "first-project", "java", "campaigns", "expressapr", "repair-tools", "cluster",
          "reports"]
SEPARATOR = "--- the next command ---"


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", page.read_text(), re.M | re.S)


def session(page):
    """Each command, with the lines that it should print."""
    steps = []
    for line in "".join(blocks(page, "console")).splitlines():
        if line.startswith("$ "):
            steps.append(([line[2:]], []))
        elif line.startswith("> "):
            steps[-1][0].append(line[2:])
        else:
            steps[-1][1].append(line)
    return [("\n".join(command), expected) for command, expected in steps]


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_does_what_it_shows(name, tmp_path):
    steps = session(ROOT / f"docs/{name}.md")
    script = f"\necho '{SEPARATOR}'\n".join(command for command, _ in steps)
    script = script.replace("/usr/share/patchsieve", shlex.quote(str(ROOT)))
    # The namespaces keep a guide's servers off this machine's network, and end them with it.
    users = [] if os.geteuid() == 0 else ["--map-root-user"]
    output = output_of(
        "unshare", *users, "--net", "--uts", "--pid", "--mount-proc", "--kill-child", "bash", "-ec",
        "hostname localhost; ip link set lo up\n" + script, cwd=tmp_path, timeout=600,
        env={"HOME": str(tmp_path), "PATH": f"{BINARY.parent}:/usr/bin:/usr/sbin"})

    for (command, expected), printed in zip(steps, output.split(SEPARATOR + "\n"), strict=True):
        lines = iter(printed.splitlines())
        for line in expected:
            pattern = ".*".join(map(re.escape, line.split("...")))
            assert any(re.fullmatch(pattern, each) for each in lines), (
                f"`{command}` did not print\n{line}\nbut\n{printed}")


def test_every_call_in_the_docs_has_real_commands_and_flags():
    known, calls = commands(), []
    for page in PAGES:
        text = "".join(blocks(page, "sh|console")).replace("\\\n", " ")
        calls += re.findall(r"(?:^|^\$ |\$\(|bin/)patchsieve ([^|#;&\n)]+)", text, re.M)
        calls += re.findall(r"`patchsieve ([^`]+)`", page.read_text())
    assert len(calls) > 20
    for call in calls:
        words = call.partition(" -- ")[0].split()
        path = max((path for path in known if tuple(words[:len(path)]) == path), key=len)
        assert path or words[0].startswith("-"), call
        flags = {word.split("=")[0] for word in words if re.match(r"--\w|-[a-zA-Z]$", word)}
        assert flags <= known[path][0], call


def test_links_lead_to_files_and_headings():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert anchor in anchors, f"{page.name}: {path}#{anchor}"


def test_every_reason_is_explained():
    names = re.findall(r'X\(k\w+, "(\w+)"', (ROOT / "core/reason.h").read_text())
    assert names == re.findall(r"^\| `([a-z_]+)` \|", (ROOT / "docs/weaving.md").read_text(), re.M)


def test_the_reference_is_current():
    assert (ROOT / "docs/commands.md").read_text() == output_of(BINARY, "manual"), (
        "run: build/bin/patchsieve manual > docs/commands.md")


def test_the_flags_beside_those_of_expressapr_exist():
    rows = re.findall(r"^\|[^|]*\| `(-[-\w]+)", (ROOT / "docs/expressapr.md").read_text(), re.M)
    assert rows and set(rows) <= commands()["run",][0]


def test_the_program_has_the_messages_that_troubleshooting_quotes():
    quoted = re.findall(r"^\| `([^`]+)` \|", (ROOT / "docs/troubleshooting.md").read_text(), re.M)
    program = BINARY.read_bytes()
    assert quoted and [text for text in quoted if text.encode() not in program] == []
