"""The operator's page: in a real browser, and against requests that it must refuse."""

import http.client
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from hil.production import read_lot
from hil.store import Store
from tests.command import hil
from tests.jobs import posix_only, until
from tests.production.test_exports import read_stdf
from tests.report import browser
from tests.served import served

pytest.importorskip("starlette")
playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

MARKUP = "<img src=x onerror=alert(1)>"
FLAGS = [
    *("--disable-gpu", "--disable-background-networking", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HIL_LOCK_DIR", str(tmp_path / "locks"))
    monkeypatch.delenv("HIL_DB", raising=False)


@contextmanager
def station(*options):
    command = [sys.executable, "-m", "hil", "station", "--port=0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield process, re.search(r"http://127\.0\.0\.1:\S+", process.stdout.readline())[0]
        finally:
            process.kill()


@pytest.fixture(scope="module")
def chromium():
    if not browser.find():
        stop = pytest.fail if os.environ.get("HIL_REQUIRE_ALL") == "1" else pytest.skip
        stop("Chromium is not installed; run .ci/chromium")
    expect.set_options(timeout=40_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=browser.find(), args=FLAGS)


@pytest.fixture
def page(chromium):
    with closing(chromium.new_context(viewport={"width": 1280, "height": 900})) as context:
        asked, faults = [], []
        context.on("request", lambda request: asked.append(request.url))
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield context.new_page()
        assert all(url.startswith(("http://127.0.0.1:", "data:")) for url in asked)
        assert not faults


def scan(page, *codes):
    """As a scanner does: no mouse, and no pause."""
    for code in codes:
        page.keyboard.type(f"{code}\n\n")


def asks(page, text):
    expect(page.locator("#request")).to_contain_text(text)


def picture(page, name):
    if folder := os.environ.get("HIL_PICTURES"):
        page.screenshot(path=Path(folder, f"{name}.png"))


def test_a_lot_from_the_first_scan_to_its_stdf(page):
    dies = ["W7-01", "W7-02", MARKUP, "007", "W7-05", "W7-06"]
    with station("--seed=1", "--speed=500", "--set=wiring.open_socket=2") as (_, address):
        page.goto(address)
        scan(page, "W7 & <b>")
        asks(page, "put it in socket 1")
        expect(page.locator("#banner")).to_contain_text("SIMULATED")
        scan(page, *dies[:3], dies[0])
        expect(page.locator("#messages")).to_contain_text("W7-01 is in this load already")
        page.reload()
        scan(page, *dies[3:], "mistake")
        page.get_by_role("button", name="Take out").press("Enter")
        asks(page, "put it in socket 7")
        picture(page, "scan")
        scan(page, "W7 & <b>")

        asks(page, "up to 47 °C")
        page.reload()
        other = page.context.new_page()
        other.goto(address.partition("?")[0])
        asks(other, "down to 27 °C")
        expect(other.locator("#oven")).to_contain_text(re.compile(r"About \d+ min left"))
        expect(other.locator("#oven polyline")).to_have_attribute(
            "points", re.compile(r"(\S+ ){50}")
        )
        picture(other, "measuring")
        for tab in other, page:
            expect(tab.locator(".sockets .good")).to_have_count(5)
            expect(tab.locator(".sockets .failed")).to_contain_text(
                re.compile(r"✗ Bin 2\s+no contact")
            )
        expect(page.locator(".sockets li").nth(2)).to_contain_text(MARKUP)
        asks(page, "Sort these dies")
        picture(page, "bins")
        scan(page, "W7-02", "W7 & <b>")
        expect(other.locator("#lot")).to_contain_text("6 good of 6, first pass 83.3%")
        asks(page, "Sort these dies")
        scan(page, "W7 & <b>")
        asks(page, "name of a lot")

        with page.expect_download() as download:
            page.get_by_role("link", name="STDF").press("Enter")
        found = read_stdf(Path(download.value.path()))[1]
        assert [(it["PART_ID"], it["HARD_BIN"]) for it in found["PRR"]] == [(sn, 1) for sn in dies]
        assert "simulated" in download.value.suggested_filename

        page.get_by_role("link", name="Lots, dies").click()
        picture(page, "lots")
        page.get_by_label("Die").fill(MARKUP)
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text(f"Die {MARKUP}")
        page.locator("tbody th a").click()
        expect(page.locator("#data-sheet")).to_contain_text("temp.offset")
        page.go_back()
        page.get_by_role("link", name="W7 & <b>").click()
        expect(page.locator("#retests")).to_contain_text("no contact, then good")
        page.goto(address.partition("?")[0] + "trend?name=temp.offset")
        expect(page.locator("figure svg")).to_have_count(3)
        picture(page, "trend")


@posix_only
def test_a_lot_is_stopped_safely_and_resumed_after_a_restart(page, tmp_path):
    with served(tmp_path, seed=1) as bench:
        with bench.edited() as data:
            del data["handler"]  # so the operator loads the dies
        bench.virtual.load(["A", "B"])
        with station(f"--bench={bench.path}", "--speed=100") as (process, address):
            page.goto(address)
            scan(page, "L")
            asks(page, "socket 1")
            scan(page, "A", "B", "L")
            asks(page, "up to 47 °C")
            assert "oven" in bench.left_on()
            page.get_by_role("button", name="Stop").click()
            expect(page.locator("#lot")).to_contain_text("Stopped. The sources are off")
            assert not bench.left_on()

            page.get_by_role("button", name="Resume L, with 2 waiting").click()
            asks(page, "Then scan one of them")
            scan(page, "L")
            asks(page, "L is no new die of this load")
            scan(page, "B")
            until(lambda: "oven" in bench.left_on())
            process.send_signal(signal.SIGTERM)
            assert process.wait(20) == 143
            assert not bench.left_on()
            expect(page.locator("#trouble")).to_contain_text("does not answer")

        with station(f"--bench={bench.path}", "--speed=1e6") as (_, address):
            page.goto(address)
            page.get_by_role("button", name="Resume L, with 2 waiting").press("Enter")
            asks(page, "Then scan one of them")
            scan(page, "A")
            expect(page.locator(".sockets .good")).to_have_count(2)
    with Store("hil.db", read_only=True) as store:
        assert read_lot(store, "L").bins == {"good": 2}


class Client:
    def __init__(self, address):
        self.url = urlsplit(address)
        self.token = self.url.query.removeprefix("token=")

    def ask(self, path, body=None, **headers):
        with closing(http.client.HTTPConnection(self.url.netloc, timeout=30)) as connection:
            named = {name.replace("_", "-"): value for name, value in headers.items()}
            connection.request("POST" if body else "GET", path, body, named)
            reply = connection.getresponse()
            return reply.status, reply.read().decode()

    def panel(self):
        return json.loads(self.ask("/panel")[1])

    def act(self, text="", action="enter", turn=None, **headers):
        turn = self.panel()["turn"] if turn is None else turn
        body = json.dumps({"action": action, "text": text, "turn": turn})
        return self.ask("/act", body, **{"x_token": self.token} | headers)

    def until(self, text):
        until(lambda: text in self.panel()["html"])


def test_what_the_station_refuses_and_a_screen_by_scanner():
    hil("new-chip", "amp")
    Path("amp/suite/test_power.py").write_text(
        "def test_it(bench, measure):\n"
        "    bench.operator.ask('Fit the shield.')\n"
        "    measure('x', float(bench.operator.question('Type the reading.')), high=2)"
    )
    with station("--chip=./amp", "--only=power") as (_, address):
        client = Client(address)
        port = client.url.port
        for refused in (
            {"x_token": ""},
            {"x_token": "µ"},
            {"origin": "http://example.org"},
            {"origin": "null"},
            {"origin": f"http://127.0.0.1:{port + 1}"},
            {"host": f"example.org:{port}", "origin": f"http://example.org:{port}"},
        ):
            assert client.act("L", **refused)[0] == 403
        for host in (
            f"example.org:{port}",
            f"127.0.0.1.example.org:{port}",
            "127.0.0.1",
            f"10.0.0.1:{port}",
        ):
            assert client.ask("/lots", host=host)[0] == 403
        assert client.ask("/lots", host=f"localhost:{port}")[0] == 200
        assert all(
            client.token not in client.ask(path)[1] for path in ("/", "/panel", "/station.js")
        )
        assert client.ask("/act", "[", x_token=client.token)[0] == 400
        assert client.ask("/export?lot=none")[0] == 404
        assert client.panel()["turn"] == 0

        assert client.act("L", origin=f"http://{client.url.netloc}")[0] == 200
        client.until("socket 1")
        assert "had moved on" in client.act("from another tab", turn=0)[1]
        for code in "A", "B", "L":
            client.act(code)
        client.until("Fit the shield.")
        assert "Press Done" in client.act("A")[1]
        client.act("L")
        client.until("Type the reading.")
        client.act("3")
        client.until("Fit the shield.")
        client.act("STOP")
        client.until("Resume L, with 2 waiting")
        # Only B is measured now.
        for code, then in ("L", "shield."), ("L", "reading."), ("3", "Sort"):
            client.act(code)
            client.until(then)
    with Store("hil.db", read_only=True) as store:
        assert [(run.serial, run.bin) for run in store.runs()] == [
            (it, "out of limits") for it in "AB"
        ]
