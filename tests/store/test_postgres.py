import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from hil.errors import InputError
from hil.store import ServerDown, Store
from tests.command import hil
from tests.store import postgres
from tests.store.samples import CALIBRATION, CHECKS, RECORD, binned, plan_of


@pytest.fixture(scope="module")
def server():
    if reason := postgres.missing():
        (pytest.fail if os.environ.get("HIL_REQUIRE_ALL") == "1" else pytest.skip)(reason)
    with postgres.running() as running:
        yield running


@pytest.fixture
def url(server, tmp_path, monkeypatch):
    monkeypatch.setenv("HIL_OUTBOX", str(tmp_path / "outbox"))
    return server.new_database()


@pytest.mark.parametrize("check", CHECKS)
def test_postgres(check, url):
    check(url)


def test_a_refusal_is_not_taken_for_an_outage(server, url):
    for bad, cause in [
        (server.url("postgres", "wrong-s3cret"), "password authentication failed"),
        (server.url("absent"), "does not exist"),
        (f"{url}?colour=red", "invalid connection option"),
    ]:
        with pytest.raises(InputError, match=cause) as refusal:
            Store(bad)
        assert "s3cret" not in str(refusal.value)


def test_four_stations_lose_and_double_nothing_across_a_crash(server, url, monkeypatch):
    """The writes of 250 dies each; benchmarks/trim.py does the same with whole commands."""
    monkeypatch.setattr("hil.store.delivery.RETRY_S", 0.2)
    plans = [plan_of(*(f"{lot}{n}" for n in range(250)), lot=lot) for lot in "ABCD"]
    busy, noticed, back, notices = threading.Event(), threading.Semaphore(0), threading.Event(), []

    def notify(text):
        notices.append(text)
        noticed.release()

    def station(plan):
        with Store(url, notify=notify) as store:
            store.add_plan(plan)
            for n, serial in enumerate(plan.serials):
                if n == 50:
                    busy.set()
                if n == 200:
                    back.wait(60)
                store.add_step(plan, serial, 0, {"n": n})
                store.add_run(binned(plan, serial), CALIBRATION, plan)

    with ThreadPoolExecutor(4) as pool:
        stations = pool.map(station, plans)
        assert busy.wait(60)
        with server.down():
            assert all(noticed.acquire(timeout=60) for _ in plans)
        back.set()
        list(stations)

    with Store(url, read_only=True) as store:
        for plan in plans:
            assert store.runs(lot=plan.lot) == [binned(plan, serial) for serial in plan.serials]
        assert len(store.calibrations()) == 1000
    assert sum("Results are kept in" in notice for notice in notices) >= 4


def test_what_the_server_refuses_later_stays_here(server, url):
    notices = []
    with Store(url) as store:
        store.add_plan(plan_of("a"))
    with server.down(), Store(url, notify=notices.append) as store:
        store.add_plan(real := plan_of("b", simulated=False))
        store.add_run(binned(real, "b", simulated=False), CALIBRATION, real)
        store.add_run(RECORD)
        assert store.calibration("injectable", "a", True) is None
        assert "runs without its calibration" in notices[-1]
        with pytest.raises(ServerDown):
            store.runs()
    for _ in range(2):
        with Store(url, notify=notices.append) as store:
            assert store.runs() == [RECORD]
            assert notices.pop().startswith("2 entries stay in")


def test_a_lot_trimmed_while_the_server_is_down_arrives_later(server, url, tmp_path):
    with server.down():
        trimmed = hil("trim", "--lot=L", "--count=2", "--mode=model", "--db", url, cwd=tmp_path)
    assert trimmed.returncode == 0
    assert "Results are kept in" in trimmed.stderr
    exported = hil("export", "--lot=L", "--format=json", "--out=l.json", "--db", url, cwd=tmp_path)
    assert "Dies of lot L (simulated): 2" in exported.stdout

    said = [trimmed.stdout, trimmed.stderr, exported.stdout, exported.stderr]
    said += [f"{path} {path.read_bytes()}" for path in tmp_path.rglob("*") if path.is_file()]
    assert postgres.PASSWORD not in "".join(said)
