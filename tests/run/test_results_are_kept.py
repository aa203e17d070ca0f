"""A failure of the bench, the disk or the store costs no result, and leaves no stale one."""

import errno
import gzip
import json
from xml.etree import ElementTree

import pytest

from hil.characterize import characterize
from hil.chips import load
from hil.errors import InputError
from hil.results.measure import Measure
from hil.results.measurement import Verdict
from hil.results.record import Outcome
from hil.rig import BenchOptions
from hil.run import Run, RunOptions
from hil.run.folder import read_run
from hil.store import Store
from tests.command import hil
from tests.served import dead_port

POWER = "characterize", "--only=power", "--out=out"


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def power_run(folder):
    options = RunOptions(
        BenchOptions(mode="model"),
        "A",
        folder / "out",
        str(folder / "db"),
        groups=("power",),
        report=False,
    )
    return Run(load("injectable"), options)


def stored(folder):
    with Store(folder / "db") as store:
        return [(run.verdict, len(run.measurements)) for run in store.runs()]


@pytest.fixture
def green(tmp_path):
    """A folder `out` with the results of a run that passed."""
    run = Run(load("injectable"), RunOptions(out=tmp_path / "out", report=False))
    run.add(Outcome("test_it", "power", Verdict.PASS), Measure(lambda _: None))
    run.finish()
    return tmp_path / "out"


@pytest.mark.parametrize("command", [POWER, ("monitor", "--seconds=1", "--out=out")])
@pytest.mark.parametrize("bench", [True, False], ids=["dead", "absent"])
def test_a_rerun_on_a_dead_bench_leaves_an_error_and_keeps_the_earlier_run(green, command, bench):
    with dead_port() as port:
        if bench:
            (green.parent / "bench.yaml").write_text(
                f"reader: {{port: 'socket://127.0.0.1:{port}'}}"
            )
        assert hil(*command, "--mode=hardware", cwd=green.parent).returncode == 3
    assert ElementTree.parse(green / "junit.xml").find("testsuite").get("errors") == "1"
    assert read_run(green)[0].verdict == "error"
    assert read_run(green / "earlier" / "1")[0].verdict == "pass"
    with Store(green.parent / "hil.db") as store:
        assert not store.runs()


def test_a_rerun_that_is_refused_leaves_no_green_junit(green):
    assert hil(*POWER, "--bench=absent.yaml", cwd=green.parent).returncode == 2
    assert not (green / "junit.xml").exists()
    assert read_run(green)[0].verdict == "pass"


def test_a_dead_bench_makes_no_folder_that_was_not_asked_for(tmp_path):
    assert hil("characterize", "--mode=hardware", cwd=tmp_path).returncode == 3
    assert not list(tmp_path.glob("hil-results/*"))


@pytest.mark.parametrize("failing", ["close", "write"])
def test_a_transcript_that_fills_the_disk_costs_no_result(tmp_path, monkeypatch, failing):
    run = power_run(tmp_path)
    run.open()
    with monkeypatch.context() as patch:
        patch.setattr(gzip.GzipFile, failing, full_disk)
        record = characterize(run)
    assert stored(tmp_path) == [("pass", 4)]
    assert read_run(tmp_path / "out")[0] == record
    assert "transcript.jsonl.gz is incomplete (No space left on device)" in record.warnings[0]


def test_a_full_disk_costs_the_store_nothing(tmp_path, monkeypatch):
    run = power_run(tmp_path)
    run.open()
    monkeypatch.setattr(gzip.GzipFile, "close", full_disk)
    monkeypatch.setattr("pathlib.Path.write_text", full_disk)
    with pytest.raises(InputError, match="No space left"):
        characterize(run)
    assert stored(tmp_path) == [("pass", 4)]


def test_a_failure_to_close_the_bench_costs_no_result(tmp_path, monkeypatch):
    monkeypatch.setattr("hil.bench.reader.Reader.close", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        characterize(power_run(tmp_path))
    assert stored(tmp_path) == [("pass", 4)]
    assert read_run(tmp_path / "out")[0].verdict == "pass"


def test_a_path_that_is_not_valid_text_costs_no_result(tmp_path):
    run = power_run(tmp_path)
    run.add_error(InputError("caf\udce9.csv: no such file"))
    run.finish()
    message = json.loads((tmp_path / "out/result.json").read_bytes())["tests"][0]["message"]
    assert message == "caf\udce9.csv: no such file"
