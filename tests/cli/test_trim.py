import json
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import pytest
from typer.testing import CliRunner

from hil.cli.main import app
from hil.errors import BenchError, InputError
from hil.store import Store
from tests.command import hil, values

TRIM = "trim", "--lot=L", "--mode=model", "--seed=1"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Runs a command in this process, and raises its errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HIL_DB", raising=False)
    return lambda *words, stdin=None: CliRunner().invoke(app, words, stdin, catch_exceptions=False)


def rows(folder, table):
    if (folder / "hil.db").exists():
        database = closing(sqlite3.connect(folder / "hil.db", timeout=30))
        with database as connection, suppress(sqlite3.OperationalError):
            return set(connection.execute(f"SELECT * FROM {table}"))
    return set()


def stopped(folder, table, count, stop, *options):
    """Trims until a table has this many rows."""
    command = [sys.executable, "-m", "hil", *TRIM, "--db=hil.db", *options]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        while len(rows(folder, table)) < count:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.01)
        stop(process)
        return process.wait(), process.stderr.read()


def test_a_lot_killed_again_and_again_ends_with_every_die_once(tmp_path, here):
    kept = set()
    for table, count in ("dies", 1), ("steps", 5), ("steps", 30), ("runs", 5):
        status, _ = stopped(tmp_path, table, count, subprocess.Popen.kill, "--count=22", "--resume")
        assert status != 0
        assert kept <= (kept := rows(tmp_path, "steps") | rows(tmp_path, "runs"))
    with pytest.raises(InputError, match="add --resume"):
        here(*TRIM, "--count=22")
    assert "22 binned, complete" in here(*TRIM, "--resume").stdout

    assert kept <= rows(tmp_path, "steps") | rows(tmp_path, "runs")
    assert len(rows(tmp_path, "steps")) == 3 * 22
    with Store(tmp_path / "hil.db") as store:
        assert sorted((run.serial, run.socket, run.bin) for run in store.runs()) == [
            (f"L-{n + 1:04}", n % 20 + 1, "good") for n in range(22)
        ]
    assert "nothing to resume" in here(*TRIM, "--resume").stdout


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGTERM")
def test_sigterm_says_how_to_go_on(tmp_path):
    status, said = stopped(tmp_path, "steps", 1, subprocess.Popen.terminate, "--count=20")
    assert status == 128 + signal.SIGTERM
    assert "continue lot L with --resume" in said
    assert "Traceback" not in said
    assert not rows(tmp_path, "runs")


def test_a_scanned_die_is_then_characterised_with_its_calibration(tmp_path, here):
    assert "007" in here(*TRIM, "--serials=-", stdin="007\n").stdout
    run = hil("characterize", "--only=temp", "--serial=007", "--out=o", *TRIM[2:], cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    found = values((tmp_path / "o" / "result.json").read_text())
    assert found["temp.stored_error"] == pytest.approx(found["temp.error_max"], abs=0.01)

    here("export", "--calibrations", "--format=json", "--out=c.json")
    (stored,) = json.loads((tmp_path / "c.json").read_text())["calibrations"]
    assert stored["trim_code"] == found["temp.trim_code"]
    assert stored["offset_c"] == pytest.approx(found["temp.offset"], abs=0.01)
    assert abs(stored["offset_c"]) > 0.1  # or the error above would prove nothing
    with Store("hil.db") as store:
        assert [run.lot for run in store.runs(serial="007")] == ["L", None]

    with pytest.raises(InputError, match="would overwrite"):
        here("export", "--lot=L", "--format=csv", "--out=hil.db")
    with pytest.raises(InputError, match="no lot M"):
        here("export", "--lot=M", "--format=csv", "--out=m.csv")


def test_a_dead_bench_is_a_bench_error(here):
    with pytest.raises(BenchError, match=r"(?s)loop-back fails.*--resume"):
        here(*TRIM, "--count=2", "--set=wiring.no_carrier=1")
    assert "good 2" in here(*TRIM, "--resume").stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--serials=twice.txt"], "duplicate serial number A1"),
        (["--serials=twice.txt", "--count=2"], "either"),
        ([], "either"),
        (["--resume"], "name the dies of lot L"),
        (["--count=1", "--db=ftp://x"], "cannot be kept in ftp"),
        (["--count=1", "--lot= "], "cannot be a lot name"),
    ],
)
def test_bad_input_is_refused_before_a_bench_is_opened(options, cause, here, tmp_path, monkeypatch):
    monkeypatch.setattr("hil.rig.open_rig", lambda *_, **__: pytest.fail("a bench was opened"))
    (tmp_path / "twice.txt").write_text("A1\nA2\nA1\n")
    with pytest.raises(InputError, match=cause):
        here(*TRIM, *options)
