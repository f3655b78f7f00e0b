"""`report` and `serve --http`, in a real browser."""

import json
import re
import shutil
import socket
import subprocess

import pytest
from browser import Browser
from cluster import Cluster, slow_patches
from harness import MAIN, config, wait_for

MARKUP = "</script><!--<script><img src=x onerror=window.ran=1>"
LOOP = "for (int n = 0; n < 4; n++) if (n < 1) r += 1;"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


def report(lab, *flags, status=0):
    return lab.call("report", "--state", lab.state, *flags, status=status)


def test_a_report_shows_verdicts_groups_trees_and_reasons(lab, browser):
    tests = '[[test]]\ncommand = "./prog"\n[[test]]\nname = "other"\ncommand = "./prog a"'
    lab.write({"main.c": MAIN.replace("r = 1;", LOOP), "patchsieve.toml": config(tests=tests)})
    lab.add_set("if («n < 1»)", ["n < 2", "n <= 1", "n % 2", "n < 3", "n == 0", "m"])
    lab.add_set("«#define _GNU_SOURCE»", ["#pragma pack(8)"])
    assert lab.run(patches=["patches"]).letters == "sssFFCF"
    assert report(lab, "--test", "other").stdout == "wrote report.html\n"

    url = (lab.folder / "report.html").as_uri()
    browser.open(url)

    assert browser.texts("#summary .badge") == ["3 plausible", "3 failed", "1 uncompilable"]
    assert browser.texts("#locations td") == ["main.c:9", "", "6", "3", "main.c:1", "", "1", "0"]
    assert browser.texts("#projects td") == ["project", "", "7", "3", "2", "2"]
    assert browser.texts(".group .added mark") == ["2", "% 2"]
    assert browser.texts(".group summary") == ["1 more behaved alike in every test"]
    assert {"tests", "schema build"} <= set(browser.texts("#time td"))
    assert "outside_function" in browser.text("#reasons")

    assert browser.texts("option")[0] == "other (fails unpatched)"
    classes = []
    for option in browser.texts("option"):
        browser.enter("select", option)
        classes.append(sorted(browser.texts(".leaf title")))
    # Only the test that ran first has the patches that it rejected.
    assert max(classes, key=len) == [
        f"{count}, such as: {LOOP.replace('n < 1', condition)}" for count, condition in
        [("1 patch", "n % 2"), ("1 patch", "n < 3"), ("1 patch", "n == 0"), ("2 patches", "n < 2")]]
    browser.click(".leaf", "2 patches")
    assert ["n <= 1" in text for text in browser.texts("#location .patch")] == [False, True]

    browser.enter("#locations input", "c:1")
    assert browser.texts("#locations a") == ["main.c:1"]
    browser.click("#locations a")
    browser.wait_for_text("There is no tree", "#location")
    assert (browser.complaints(), browser.requests()) == ([], [url])
    assert "main.c:2: no patch set" in report(lab, "--location", "main.c:2", status=2).stderr
    assert "no such test" in report(lab, "--test", "none", status=2).stderr


def test_a_report_compares_tools(lab, browser):
    lab.write({"main.c": MAIN, "patchsieve.toml": config()})
    lab.write({"m.toml": '[defaults]\ndir = "project"\n[[project]]\nname = "a"\n'
                         '[[project]]\nname = "b"\n'}, lab.folder)
    lab.write({"all.jsonl": "".join(
        json.dumps({"instance_id": bug, "tool": tool, **lab.set_of("«r = 1;»", patches)}) + "\n"
        for bug, tool, patches in [("a", MARKUP, ["r = 2;", "r = 3;"]), ("b", MARKUP, ["r = 3;"]),
                                   ("b", "other", ["r = 2;"])])}, lab.patches)
    lab.run("--manifest", "m.toml")
    report(lab)

    browser.open((lab.folder / "report.html").as_uri())

    assert browser.texts("#tools td") == [MARKUP, "2", "1", "3", "", "33.3%", "66.7%", "25.0%",
                                          "other", "1", "1", "1", "", "100.0%", "0.0%", "100.0%"]
    assert browser.texts("#fixes td") == ["a", "1 of 2", "", "b", "0 of 1", "1 of 1"]
    assert browser.complaints() == []


def test_users_text_stays_text(lab, browser):
    lab.project = lab.folder / "<b>project"
    lab.simple([f"r = 2; /* {MARKUP} \u2028 */", f'puts("{MARKUP}"); r = 3;',
                f'_Static_assert(0, "{MARKUP}");'],
               tests=f"[[test]]\nname = '{MARKUP}'\ncommand = './prog >&2'"
               ).rename(lab.patches / "<img src=y>.json")
    assert lab.run().letters == "sFC"
    report(lab)
    url = (lab.folder / "report.html").as_uri()
    browser.open(url)
    for _ in range(2):
        browser.evaluate("document.querySelectorAll('details').forEach(e => e.open = true)")
        wait_for(lambda: browser.evaluate("!document.querySelector('[open] > summary:only-child')"))
    for selector in ("#plausible .added", "option", ".message"):
        assert all(MARKUP in text for text in browser.texts(selector) or [""])
    assert len(browser.texts(".message")) == 2
    assert "<img src=y>.json#0" in browser.text("#plausible")
    assert "<b>project" in browser.text("header")
    assert browser.evaluate("[document.images.length, document.scripts.length, 'ran' in window]"
                            ) == [0, 2, False]
    assert (browser.complaints(), browser.requests()) == ([], [url])


def test_a_large_campaign_makes_a_small_page(lab, browser):
    lab.write({"main.c": "".join(f"v{n};\n" for n in range(400)), "patchsieve.toml": config()})
    lab.write({"all.jsonl": "".join(
        json.dumps(lab.set_of(f"«v{n};»", [f"x{k};" for k in range(50)])) + "\n"
        for n in range(400))}, lab.patches)
    cluster = Cluster(lab)
    workers = subprocess.Popen([lab.binary.parents[1] / "bench/simulated-workers",
                                cluster.worker_ticket, "2"])
    lab.started.append(workers)
    letters = cluster.submit().letters
    cluster.call("report")
    browser.open((lab.folder / "report.html").as_uri())
    assert browser.texts("#summary b")[:3] == ["20,000", str(letters.count("s")), "400"]
    assert browser.evaluate("document.querySelectorAll('*').length") < 3000
    browser.click("#locations button", "›")
    assert "13–24 of 400" in browser.text("#locations .pager")

    dull = next(f"main.c:{n + 1}" for n in range(399, 0, -1) if "s" not in letters[50 * n:][:50])
    browser.enter("#locations input", dull)
    browser.click("#locations a")
    browser.wait_for_text(f"--location '{dull}'", "#location")
    cluster.call("report", "--location", dull, "-o", "chosen.html")
    browser.open((lab.folder / "chosen.html").as_uri())
    assert browser.text("#location h2").endswith(dull) and browser.texts(".leaf")
    assert browser.complaints() == []


def metrics(cluster):
    lines = cluster.fetch("/metrics")[1].splitlines()
    return {name: float(value) for name, value in (line.split(" ") for line in lines
                                                   if not line.startswith("#"))}


def test_the_live_page_follows_a_campaign(lab, browser):
    lab.simple(["r = 2; /* secret */"] + slow_patches(200, 0.5)[0], base=20)
    cluster = Cluster(lab, "--http", 0)
    browser.open(f"http://{cluster.http_address()}/")
    browser.wait_for_text("There is none yet")
    name = cluster.detach()
    browser.wait_for_text("waiting for a worker", "#campaigns")
    cluster.worker()
    browser.wait_for_text(name, "#workers")
    wait_for(lambda: re.fullmatch(r"[\d.]+ (s|min|h)", browser.texts("#campaigns td")[-1]))
    now, labels = metrics(cluster), f'{{campaign="{name}",owner="client"}}'
    assert now['patchsieve_workers{state="busy"}'] == 1
    assert now["patchsieve_campaign_leased_patches" + labels] > 0
    assert now["patchsieve_campaign_seconds_left" + labels] > 0

    browser.click("#campaigns a")
    browser.wait_for_text("000.json#0", "#plausible")
    assert "secret" not in browser.text() and "are hidden" in browser.text("#summary")
    browser.enter("header input", "wrong")
    browser.wait_for_text("this is not the token")
    browser.enter("header input", (cluster.state / "http.token").read_text())
    browser.wait_for_text("/* secret */", "#plausible")
    wait_for(lambda: browser.texts(".leaf"))
    cluster.call("cancel", name)
    browser.wait_for_text("cancelled", "header")
    assert browser.complaints() == []
    cluster.server.terminate()
    lab.finish(cluster.server)


def test_http_only_reads_and_shows_no_source_without_the_token(lab):
    lab.simple(["r = 2; /* secret */", 'fputs("secret", stderr);', "secret;"])
    cluster = Cluster(lab, "--http", 0)
    cluster.worker()
    name = cluster.submit().summary["campaign"]
    lab.write({"main.c": MAIN + "secret"})
    cluster.submit(status=3, patches=[lab.add_set("«r = 1;»", ["r = 2;"])])
    broken = cluster.campaign()["id"]
    token_file = cluster.state / "http.token"
    token = token_file.read_text().strip()
    assert token_file.stat().st_mode & 0o777 == 0o600

    for path in (name, f"{name}/0", broken):
        path = f"/api/campaigns/{path}"
        (status, hidden), shown = cluster.fetch(path), cluster.fetch(path, token)[1]
        assert status == 200 and "secret" in shown
        assert "secret" not in hidden and "r = " not in hidden
        assert cluster.fetch(path, token + "x")[0] == 401
    for path in ("/", "/api/status", "/metrics"):
        assert not re.search(f"secret|{token}", cluster.fetch(path)[1])
    for path in ("/http.token", "/../http.token", "/api/campaigns/", "/api/campaigns/none",
                 f"/api/campaigns/{name}/1", f"/api/campaigns/{name}/x"):
        assert cluster.fetch(path, token)[0] == 404
    assert cluster.fetch("/api/status", token, "POST")[0] == 405
    assert metrics(cluster)['patchsieve_verdicts{verdict="plausible"}'] == 1

    host, port = cluster.http_address().split(":")
    with socket.create_connection((host, port)), socket.create_connection((host, port)) as odd:
        odd.sendall(b"no request\r\n\r\n")
        assert odd.recv(100).startswith(b"HTTP/1.1 400")
        assert cluster.fetch("/healthz") == (200, "ok\n")
    for address, cause in [(port, "cannot listen"), ("http://localhost:1", "give PORT or")]:
        assert cause in lab.call("serve", "--state", "other", "--listen", "tcp://127.0.0.1:0",
                                 "--http", address, status=2).stderr

    cluster.server.kill()
    cluster.server.wait()
    cluster.serve()
    assert cluster.fetch(f"/api/campaigns/{name}", token)[0] == 200
