"""What users wrote against release 0.1.0, and stored with it, keeps working.

The folder 0.1.0 was written by that release (commit 3e50805). Never edit it or write it again.
"""

import gzip
import json
import shutil
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pytest

from hil import __version__
from hil.bench.bench_file import BenchFile
from hil.chips import load
from hil.moved import MOVED
from hil.production import read_lot
from hil.store import Store
from tests.command import hil, values
from tests.released.surface import surface
from tests.runs import characterised, readings

RELEASED = Path(__file__).with_name("0.1.0")


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A copy of the folder, as the working folder."""
    shutil.copytree(RELEASED, tmp_path / "lab")
    monkeypatch.chdir(tmp_path / "lab")


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


def assert_holds(new, old):
    """Everything in the old document is in the new one, which may have more keys."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item)
    else:
        assert new == (pytest.approx(old, rel=1e-9) if isinstance(old, float) else old)


def test_every_name_imports_and_takes_the_same_arguments():
    released = defaultdict(dict)
    for line in (RELEASED / "names.txt").read_text("utf-8").splitlines():
        module, name, *parameters = line.split()
        released[module, name.partition(".")[0]][name] = parameters
    for (module, name), members in released.items():
        today = surface(name, getattr(import_module(module), name))
        for member, old in members.items():
            assert member in today, f"{module}.{member} is gone"
            new = today[member]
            kept = [p for p in old if p in new or f"{p}=" in new]
            assert kept == old, f"{module}.{member} has lost a parameter or a default"
            positional = [p.rstrip("=") for p in old if not p.startswith("*")]
            assert [p.rstrip("=") for p in new[: len(positional)]] == positional, member
            assert all(p in old or p.endswith("=") for p in new), f"{member} needs more arguments"


def test_the_store_gives_its_lot_and_calibrations(lab):
    done = hil("export", "--lot=W7", "--format=json", "--out=now.json", "--db=store.db")
    assert done.returncode == 0, done.stderr
    old, new = read_json("W7.json"), read_json("now.json")
    figures = {m["name"]: m for m in new.pop("measurements")}
    assert_holds(figures, {m["name"]: m for m in old.pop("measurements")})
    assert_holds(new, old)
    with Store("store.db", read_only=True) as store:
        calibration = store.calibration("injectable", "W7-0003", simulated=True)
        characterisation = store.runs(serial="W7-0001")[-1]
    assert (calibration.trim_code, calibration.offset_c) == pytest.approx((3, -0.066), abs=5e-4)
    assert_holds(
        characterisation.to_json()["measurements"], read_json("run/result.json")["measurements"]
    )


def test_the_store_is_migrated_when_written_and_not_when_read(lab):
    before = Path("store.db").read_bytes()
    with Store("store.db", read_only=True) as store:
        old = store.runs()
    assert Path("store.db").read_bytes() == before
    new = characterised(only=["power"])
    with Store("store.db") as store:
        store.add_run(new)
        assert store.runs() == [*old, new]
    assert new.measurements[0].budget


def test_an_unfinished_lot_resumes(lab):
    done = hil("trim", "--lot=W8", "--resume", "--seed=1", "--db=store.db")
    assert done.returncode == 0, done.stderr
    with Store("store.db", read_only=True) as store:
        assert read_lot(store, "W8").bins == {"good": 2}


def test_a_run_is_reported_compared_and_replayed(lab):
    assert hil("report", "run").returncode == 0
    assert Path("run/report.html").read_text("utf-8").count("<svg") == 3
    done = hil("replay", "run", "--out=again")
    assert done.returncode == 0, done.stderr
    stored = Path("run/result.json").read_text("utf-8")
    assert values(Path("again/result.json").read_text("utf-8")) == pytest.approx(values(stored))
    assert hil("compare", "run", "again").returncode == 0


def test_a_copy_of_a_chip_file_keeps_its_own_limit(lab):
    record = characterised("my-chip.yaml", only=["power"])
    assert (record.verdict, record.measurements[0].high) == ("pass", 180e-6)


def test_a_folder_from_new_chip_is_measured(lab):
    record = characterised("./my-amp")
    assert record.verdict == "pass"
    assert readings(record)["amp.gain"] == pytest.approx(40, abs=0.1)


def test_a_bench_file_lends_its_instruments_to_the_model(lab):
    file = BenchFile.read(Path("my-bench.yaml"))
    assert (file.name, file.reader.port, file.accuracy.scope.gain) == ("bench-1", "COM3", 0.03)
    assert list(file.routes_of(load("injectable"))) == list(load("injectable").routes)
    record = characterised(only=["power"], like=Path("my-bench.yaml"))
    assert record.verdict == "pass"
    assert {*file.instruments, "reader"} == set(record.provenance.instruments)


def record_other_commands():
    """As if the procedures had changed since: the transcript spells one command otherwise."""
    path = Path("run/transcript.jsonl.gz")
    text = gzip.decompress(path.read_bytes())
    path.write_bytes(gzip.compress(text.replace(b":OUTP 1", b":OUTP ON")))


def test_a_transcript_with_other_commands_gives_its_stored_result(lab):
    record_other_commands()
    done = hil("replay", "run", "--out=again")
    assert done.returncode == 0, done.stderr
    assert "this is the stored result" in done.stderr
    assert "use pytest-hil 0.1.0" in done.stderr
    old, new = read_json("run/result.json"), read_json("again/result.json")
    assert "this is the stored result" in new["warnings"][0]
    assert new["provenance"]["replay_of"]
    for key in "measurements", "tests", "started", "plots":
        assert_holds(new[key], old[key])
    assert Path("again/report.html").read_text("utf-8").count("<svg") == 3


def test_without_its_stored_result_such_a_transcript_is_an_error(lab):
    record_other_commands()
    Path("run/result.json").unlink()
    done = hil("replay", "run", "--out=again")
    assert done.returncode == 3
    assert "replay with pytest-hil 0.1.0" in done.stderr


def test_the_version_has_moved_on():
    assert hil("--version").stdout == f"pytest-hil {__version__}\n" != "pytest-hil 0.1.0\n"


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_moved_module_is_one_module_under_both_names(old, new):
    assert import_module(old) is import_module(new)
