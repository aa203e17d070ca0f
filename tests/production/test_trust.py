"""What keeps a wrong result from being stored under a die's name."""

import io
import json
import os
import sys
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from hil.bench.bench_file import Golden
from hil.bench.operator import Operator
from hil.bench.transcript import Tap
from hil.chips.injectable.trim import Trim
from hil.errors import BenchError, InputError
from hil.production import Bin, lot_figures, read_lot
from hil.production.exports import export_lot
from hil.production.golden import GoldenCheck
from hil.production.page import lot_page
from hil.results.measurement import Measurement
from hil.store import Store
from tests.jobs import posix_only
from tests.production.lots import Notes, trim, virtual_rig
from tests.production.test_trim import bins
from tests.report.samples import record
from tests.report.test_pages import words


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "hil.db") as opened:
        yield opened


def fitted(rig, sockets, **golden):
    bench = rig.bench
    bench.fixture = bench.fixture.model_copy(update={"sockets": sockets})
    bench.file = bench.file.model_copy(update={"golden": Golden(**golden) if golden else None})


@posix_only
def test_what_was_typed_before_a_prompt_answers_nothing(monkeypatch, capsys):
    keyboard, terminal = os.openpty()
    with os.fdopen(terminal) as stdin, os.fdopen(keyboard, "wb", 0) as keys:
        monkeypatch.setattr(sys, "stdin", stdin)
        keys.write(b"\n\nA1\n")
        time.sleep(0.05)
        asking = threading.Thread(target=Operator(None, Tap()).load, args=[["A1"]], daemon=True)
        asking.start()
        asking.join(0.3)
        assert asking.is_alive()
        keys.write(b"A1\n")
        asking.join(5)
        assert not asking.is_alive()
    assert capsys.readouterr().err.count("socket 1: A1") == 1


def test_only_a_new_die_s_serial_confirms_a_load(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("A2\n\nA1\nG\nB2\n\n\n"))
    operator = Operator(None, Tap())
    operator.load(["A1", "A2", "G"])
    operator.load(["B1", "B2", "G"])
    told = capsys.readouterr().err
    assert all(
        f"{it}." in told for it in ("Enter alone is not enough", "G is no new die of this load")
    )
    with pytest.raises(BenchError, match="nobody can confirm"):
        operator.load(["C1"])


@pytest.mark.parametrize("sockets", [2, 6])
def test_dies_that_were_not_changed_are_not_stored_under_new_names(store, monkeypatch, sockets):
    with virtual_rig() as rig, monkeypatch.context() as patch:
        fitted(rig, sockets)
        load = rig.bench.operator.load
        patch.setattr(rig.bench.operator, "load", lambda sns, **_: "L-0001" in sns and load(sns))
        with pytest.raises(BenchError, match="repeat those of the last one"):
            trim(store, rig, 2 * sockets)
        assert bins(read_lot(store, "L")) == [Bin.GOOD] * sockets + [Bin.RETEST] * sockets
        assert len(store.calibrations()) == sockets
        with pytest.raises(BenchError, match="repeat those"):  # from the store, this time
            trim(store, rig, resume=True)
        patch.undo()
        lot = trim(store, rig, resume=True)
        assert (len(lot.binned), lot.retests) == (2 * sockets, {})
        again = trim(store, rig, [f"L-{2 * sockets:04}"], lot="check")
    (offset,), (expected,) = (
        [m.value for m in run.measurements if m.name == "temp.offset"]
        for run in (lot.runs[-1], again.runs[0])
    )
    assert offset == pytest.approx(expected, abs=0.1)


def test_dies_that_are_all_alike_and_a_retest_are_no_repeat(store):
    with virtual_rig() as rig:
        fitted(rig, 3)
        trim(store, rig, 3, lot="varied")
        assert trim(store, rig, 3, lot="varied").retests
    with virtual_rig(None) as rig:
        fitted(rig, 3)
        assert bins(trim(store, rig, 9)) == [Bin.GOOD] * 9


def test_a_retest_hides_no_first_pass_and_overturns_the_calibration(store, tmp_path):
    with virtual_rig(settings={"wiring.open_socket": 2}) as rig:
        trim(store, rig, ["a", "b", "c"])
    with virtual_rig() as rig:
        lot = trim(store, rig, ["b"])
    figures = {m.name: m.value for m in lot_figures(lot)}
    assert [figures[f"lot.{it}"] for it in ("yield", "first_pass_yield", "retested")] == [
        1,
        2 / 3,
        1,
    ]
    assert "First-pass yield 66.7% Retested dies 1" in words(lot_page(lot))
    export_lot(lot, "json", tmp_path / "l.json")
    assert json.loads((tmp_path / "l.json").read_bytes())["retests"] == {
        "b": ["no contact", "good"]
    }
    export_lot(lot, "csv", tmp_path / "l.csv")
    assert (tmp_path / "l.csv").read_text("utf-8").splitlines()[2].endswith(",no contact,1")

    with virtual_rig(settings={"temp.imbalance_v": -0.08}) as rig:
        assert bins(trim(store, rig, ["c"]))[2] == Bin.TRIM_RANGE
    assert [it.serial for it in store.calibrations(lot="L")] == ["a", "b"]


def test_a_socket_that_fails_die_after_die_is_left_out_until_it_is_mended(store):
    notes = Notes()
    with virtual_rig(settings={"wiring.open_socket": 2}) as rig:
        fitted(rig, 3)
        lot = trim(store, rig, 13, watcher=notes)
        assert [run.socket for run in lot.runs] == [1, 2, 3] * 3 + [1, 3] * 2
        assert lot.bins == {Bin.GOOD: 10, Bin.NO_CONTACT: 3}
        assert "--mended 2" in notes.warned[0]
        assert [run.socket for run in trim(store, rig, 2, lot="M").runs] == [1, 3]
        rig.virtual.fixture.rewire(open_socket=0)
        trim(store, rig, 1, lot="N", mended=[2])
        assert [run.socket for run in trim(store, rig, 2, lot="O").runs] == [1, 2]


def test_a_bad_wafer_takes_no_socket_out_of_use(store):
    with virtual_rig(settings={"temp.imbalance_v": -0.08}) as rig:
        fitted(rig, 2)
        assert [run.socket for run in trim(store, rig, 8).runs] == [1, 2] * 4


def drift(rig, celsius):
    read = rig.virtual.chamber.rtd_c
    rig.virtual.chamber.rtd_c = lambda: read() + celsius


@pytest.mark.parametrize("socket", [None, 2])
def test_a_golden_die_that_has_drifted_stops_the_lot(store, socket):
    with virtual_rig() as rig:
        fitted(rig, 3, serial="G", socket=socket)
        with pytest.raises(InputError, match="G is the golden die"):
            trim(store, rig, ["G"])
        first = trim(store, rig, 3, lot="first")
        assert [run.socket for run in first.runs] == ([1, 3, 1] if socket else [1, 2, 3])
        drift(rig, 0.8)
        with pytest.raises(BenchError, match=r"(?s)golden die G has drifted:.*temp\.offset is"):
            trim(store, rig, 2)
        with pytest.raises(BenchError, match="has drifted"):  # nor is that its new reference
            trim(store, rig, resume=True)
        assert not read_lot(store, "L").binned
        assert len(store.calibrations()) == 3

        fitted(rig, 3, serial="G", socket=socket, since=datetime.now(UTC) + timedelta(seconds=1))
        assert bins(trim(store, rig, resume=True)) == [Bin.GOOD] * 2
    assert {(run.bin, run.lot) for run in store.runs(serial="G")} == {("golden", None)}


def test_what_the_golden_die_is_compared_with(store):
    def drifted(value, *, ignore=(), simulated=False):
        reading = Measurement("x", value, "V", 0.1, high=10)
        run = replace(record(), serial="G", bin="good", simulated=simulated)
        check = GoldenCheck(Golden(serial="G", ignore=ignore), store)
        return bool(check.judge(replace(run, measurements=(reading,))))

    failed = replace(record(), serial="G", bin="out of limits", simulated=False)
    reading = Measurement("x", 11, "V", 0.1, high=10)
    assert GoldenCheck(Golden(serial="G"), store).judge(replace(failed, measurements=(reading,)))
    assert not drifted(5, simulated=True)
    # Neither of those is the reference. 0.45 V is negligible, and small steps add up.
    assert [drifted(value) for value in (1, 1.4, 1.8)] == [False, False, True]
    assert not drifted(1.8, ignore=["x"])


def test_without_its_golden_die_a_load_gets_no_bins(store, monkeypatch):
    with virtual_rig(settings={"wiring.open_socket": 2}) as rig:
        fitted(rig, 2, serial="G", socket=2)
        with pytest.raises(BenchError, match="came out as `no contact`"):
            trim(store, rig, 1)
        rig.virtual.fixture.rewire(open_socket=0)
        usual = Trim.measurements

        def lacking(self, steps, reference_c):
            found = usual(self, steps, reference_c)
            return [replace(m, value=None) for m in found] if steps[0]["socket"] == 2 else found

        monkeypatch.setattr(Trim, "measurements", lacking)
        with pytest.raises(BenchError, match="G could not be measured"):
            trim(store, rig, resume=True)
        assert not read_lot(store, "L").binned
        monkeypatch.undo()
        assert bins(trim(store, rig, resume=True)) == [Bin.GOOD]
