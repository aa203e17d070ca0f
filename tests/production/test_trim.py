import math
import shutil
from dataclasses import replace

import numpy as np
import pytest

from hil.chips import load
from hil.chips.injectable.trim import Trim
from hil.errors import BenchError, ChipError, InputError
from hil.production import Bin, lot_figures, read_lot
from hil.production.sockets import SocketWatch
from hil.production.trim import Order, Trimmer
from hil.store import Store
from tests.production import lots
from tests.production.lots import Notes, trim, virtual_rig


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "hil.db") as opened:
        yield opened


def bins(lot):
    return [run.bin for run in lot.runs]


def at(activity, action):
    """A watcher that does something to the bench as a stage begins."""
    notes = Notes()
    notes.show = lambda text: action() if text.endswith(activity) else None
    return notes


@pytest.mark.parametrize(("method", "most_minutes"), [("ramp", 25), ("stops", 50)])
def test_a_lot_is_true_to_the_model_and_a_slow_oven_is_waited_for(store, method, most_minutes):
    minutes = []
    for name, settings in ("usual", {}), ("slow", lots.SLOW_OVEN):
        with virtual_rig(2, settings, method=method) as rig:
            started_s = rig.bench.clock.now()
            lot = trim(store, rig, 20, lot=name)
            minutes.append(sum(run.bench_seconds for run in lot.runs) / 60)
            assert minutes[-1] == pytest.approx((rig.bench.clock.now() - started_s) / 60, rel=0.01)
            assert rig.virtual.chamber.set_point_c is None
        assert abs(lots.misses_c(rig, lot)).max() < 0.01  # a third of one code
        for run in lot.runs:
            lost_c, tie_c = lots.headroom_lost_c(rig, run)
            assert lost_c <= tie_c
            assert {m.name: m.value for m in run.measurements}["temp.trim_reads"] <= 3
    assert minutes[0] <= most_minutes < minutes[1]


def test_the_models_spread_gives_the_published_inaccuracy():
    errors_c = []
    with virtual_rig() as rig:
        for serial in map(str, range(300)):
            code = int(np.argmax(lots.true_headrooms_c(rig, serial)))
            cold_c, trim_c = (lots.true_offset_c(rig, serial, code, c, 2000) for c in (27, 39))
            errors_c.append(cold_c - trim_c)
    assert abs(np.mean(errors_c)) + 3 * np.std(errors_c) == pytest.approx(0.2, abs=0.03)


def test_each_fault_has_its_bin(store, monkeypatch):
    faults = {
        "good": {},
        "dead": ("core", {"contact": 0}),
        "high": ("temp", {"imbalance_v": 33e-3}),  # still on scale at 39 °C
        "railed": ("temp", {"imbalance_v": -80e-3}),
        "steep": ("temp", {"gain_error": 0.04}),
    }
    with virtual_rig(None) as rig:
        nominal = rig.virtual.parameters()

        def parameters(serial):
            block, changes = faults[serial] or ("temp", {})
            return replace(nominal, **{block: replace(getattr(nominal, block), **changes)})

        monkeypatch.setattr(rig.virtual, "parameters", parameters)
        lot = trim(store, rig, list(faults), full=True)
    assert bins(lot) == [Bin.GOOD, Bin.NO_CONTACT, Bin.TRIM_RANGE, Bin.TRIM_RANGE, Bin.LIMITS]
    assert [each.serial for each in store.calibrations()] == ["good", "steep"]
    steep = {m.name: m.value for m in lot.runs[-1].measurements}
    true_c = {c: lots.true_offset_c(rig, "steep", 4, c) for c in range(27, 48, 2)}
    for celsius, offset_c in true_c.items():
        assert steep[f"temp.error_{celsius}c"] == pytest.approx(offset_c - true_c[39], abs=0.01)
    assert {m.name: m.value for m in lot_figures(lot)}["lot.yield"] == 0.2


def test_an_open_socket_is_named_across_lots_and_a_retest_keeps_the_earlier_result(store):
    notes = Notes()
    with virtual_rig(settings={"wiring.open_socket": 1}) as rig:
        for name in "A", "A", "B":  # one die twice is not two dies
            trim(store, rig, 1, lot=name, watcher=notes)
        assert not notes.warned
        assert bins(trim(store, rig, 2, watcher=notes)) == [Bin.NO_CONTACT, Bin.GOOD]
    assert [text.partition(";")[0] for text in notes.warned] == [
        "socket 1 has failed 3 or more dies in a row"
    ]
    with virtual_rig() as rig:
        lot = trim(store, rig, ["L-0001"])
    assert bins(lot) == [Bin.GOOD, Bin.GOOD]
    assert [(run.serial, run.bin) for run in lot.superseded] == [("L-0001", Bin.NO_CONTACT)]


def test_a_good_die_clears_its_socket_and_a_bench_error_counts_neither_way():
    watch = SocketWatch()
    results = [Bin.LIMITS, Bin.LIMITS, Bin.GOOD, Bin.LIMITS, Bin.RETEST, Bin.LIMITS, Bin.NO_CONTACT]
    assert [watch.note(4, str(n), found) for n, found in enumerate(results)] == [False] * 6 + [True]


def test_a_carrier_that_fails_midway_scraps_nothing(store):
    with virtual_rig() as rig:
        notes = at("47 °C", lambda: setattr(rig.virtual.fixture, "carrier_source", False))
        with pytest.raises(BenchError, match=r"loop-back fails:\n.*carrier"):
            trim(store, rig, 22, watcher=notes)
        assert rig.virtual.chamber.set_point_c is None
        lot = read_lot(store, "L")
        assert (bins(lot), len(lot.waiting)) == ([Bin.RETEST] * 20, 22)
        assert "lot.yield" not in [m.name for m in lot_figures(lot)]

        with pytest.raises(InputError, match=r"22 of its 22 dies waiting; add --resume"):
            trim(store, rig, 22)
        with pytest.raises(InputError, match="has no L-0023"):
            trim(store, rig, 23, resume=True)
        with pytest.raises(InputError, match="started without --full"):
            trim(store, rig, resume=True, full=True)
        with pytest.raises(InputError, match="started on a virtual bench"):
            trim(store, replace(rig, simulated=False), resume=True)
    with virtual_rig(2) as rig, pytest.raises(InputError, match="started with --seed 1"):
        trim(store, rig, resume=True)


def test_a_stalled_oven_stops_the_lot_and_resuming_skips_what_was_done(store):
    with virtual_rig() as rig, pytest.raises(BenchError, match="Check the door"):
        trim(store, rig, 2, watcher=at("up to 47 °C", rig.virtual.chamber.stall))
    with virtual_rig(method="stops") as rig:
        notes = at("47 °C", rig.virtual.chamber.stall)
        with pytest.raises(BenchError, match="not settled at 47"):
            trim(store, rig, resume=True, watcher=notes)
    with virtual_rig() as rig:
        notes = at("39 °C", lambda: pytest.fail("it went back to a finished stop"))
        lot = trim(store, rig, resume=True, watcher=notes)
    assert bins(lot) == [Bin.GOOD] * 2
    assert abs(lots.misses_c(rig, lot)).max() < 0.01
    assert Trimmer(lots.chip_file(), store, Order("L", resume=True)).nothing_to_do


def test_ctrl_c_leaves_the_bench_safe_and_the_dies_waiting(store, monkeypatch):
    def interrupt(*_):
        assert rig.virtual.fixture.carrier
        assert rig.virtual.chamber.set_point_c > 30
        raise KeyboardInterrupt

    monkeypatch.setattr("hil.chips.injectable.trim.Follower.read", interrupt)
    with virtual_rig() as rig:
        with pytest.raises(KeyboardInterrupt):
            trim(store, rig, 2)
        assert not rig.virtual.fixture.carrier
        assert rig.virtual.chamber.set_point_c is None
    assert read_lot(store, "L").waiting == ("L-0001", "L-0002")


def test_a_brown_out_is_measured_again(store, monkeypatch):
    with virtual_rig() as rig:
        codes, upsets = rig.chip.codes, iter([False, True, True])

        def upset_codes(count):
            if next(upsets, False):
                rig.virtual.fixture.brown_out()
            return codes(count)

        monkeypatch.setattr(rig.chip, "codes", upset_codes)
        lot = trim(store, rig, 1)
    assert bins(lot) == [Bin.GOOD]
    assert abs(lots.misses_c(rig, lot)).max() < 0.01


def test_without_a_loop_back_a_silent_load_is_not_scrapped(store, monkeypatch):
    with virtual_rig(settings={"core.contact": 0}) as rig:
        has = rig.bench.has
        monkeypatch.setattr(rig.bench, "has", lambda role: role != "scope" and has(role))
        assert bins(trim(store, rig, 2)) == [Bin.RETEST] * 2
        monkeypatch.undo()
        assert bins(trim(store, rig, resume=True)) == [Bin.NO_CONTACT] * 2


def test_a_serial_number_that_another_lot_has_is_pointed_out(store):
    notes = Notes()
    with virtual_rig(settings={"core.contact": 0}) as rig:
        for name in "AB":
            trim(store, rig, ["001"], lot=name, resume=True, watcher=notes)
    assert [text.partition(";")[0] for text in notes.warned] == ["another lot also has 001"]


def steps(*offsets_c, saturated=False):
    """Of a die that reads this much too high at 39, 47 and 27 °C, as version 0.1.0 stored them."""
    first = {"code": 3, "reads": 2, "headroom_c": [3.0, 0.05], "saturated": saturated}
    return [
        first | {"celsius": celsius, "offset_c": [offset_c, 0.003], "untrimmed_c": [1, 0.004]}
        for celsius, offset_c in zip((39, 47, 27), offsets_c, strict=False)
    ]


def test_the_worst_error_may_be_a_negative_one():
    found = {m.name: m for m in Trim(lots.chip_file()).measurements(steps(0.5, 0.55, 0.25), 0.04)}
    for name, value in ("temp.error_max", 0.25), ("temp.error_27c", -0.25):
        assert (found[name].value, found[name].verdict) == (pytest.approx(value), "fail")
    assert found["temp.error_47c"].verdict == "pass"
    assert (found["temp.trim_code"].uncertainty, found["temp.trim_reads"].uncertainty) == (0, 0)


def test_the_reference_s_uncertainty_is_in_every_figure_and_in_the_calibration(store):
    rtd_c = 2 * 0.08 / 3**0.5  # a 34465A with its probe, ±0.08 °C, as a uniform error at k = 2
    with virtual_rig() as rig:
        (run,) = trim(store, rig, 1).runs
    found = {m.name: {t.source: t.uncertainty for t in m.budget} for m in run.measurements}
    for name in "temp.offset", "temp.headroom", "temp.untrimmed_error_27c":
        assert found[name]["reference RTD"] == pytest.approx(rtd_c)
    assert "reference RTD" not in found["temp.error_27c"]
    assert found["temp.error_27c"]["reference RTD slope"] == pytest.approx(2**0.5 * 0.6 * rtd_c)
    stored_c = store.calibration("injectable", run.serial, True).uncertainty_c
    assert stored_c == pytest.approx(math.hypot(*found["temp.offset"].values()))


@pytest.mark.parametrize(
    ("offset_c", "saturated", "in_range"),
    [(3.71, False, True), (-3.73, False, False), (0.5, True, False)],
)
def test_the_trim_range_ends_at_the_limit_of_the_headroom(offset_c, saturated, in_range):
    """1,023 codes of 0.0278 °C leave 4.22 °C at each end, of which 0.5 °C must remain."""
    reason = Trim(lots.chip_file()).out_of_range(steps(offset_c, saturated=saturated))
    assert (reason is None) == in_range


def test_a_chip_without_a_trim_is_refused(store):
    with pytest.raises(InputError, match="biodigota has nothing to trim"):
        Trimmer(load("biodigota"), store, Order("L", ["1"]))


def test_a_copy_of_the_chip_from_before_it_had_a_trim_module_is_trimmed(store, tmp_path):
    original, copy = lots.chip_file().origin, tmp_path / "copy"
    shutil.copytree(original.folder, copy, ignore=shutil.ignore_patterns("trim.py"))
    shutil.copy(original.path, copy / "chip.yaml")
    assert Trimmer(load(str(copy)), store, Order("L", ["1"])).trim.register == "R_PT"


def test_the_calibration_is_that_of_the_first_stop():
    calibration = Trim(lots.chip_file()).calibration(steps(0.5, 0.6, 0.25), 0.004)
    assert (calibration.trim_code, calibration.offset_c) == (3, pytest.approx(0.5))


def test_a_crash_between_a_die_s_last_step_and_its_bin_costs_no_oven_time(store, monkeypatch):
    with virtual_rig() as rig:
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):  # noqa: PT012
            patch.setattr(store, "add_run", lambda *_: 1 / 0)
            trim(store, rig, 1)
        assert not Trimmer(lots.chip_file(), store, Order("L", resume=True)).nothing_to_do
        notes = at("°C", lambda: pytest.fail("it went back to a finished stop"))
        assert bins(trim(store, rig, resume=True, watcher=notes)) == [Bin.GOOD]
    assert not Trimmer(lots.chip_file(), store, Order("L", ["L-0001"])).nothing_to_do


def test_a_die_that_is_silent_once_is_tried_again(store, monkeypatch):
    check, silent = Trim.check_contact, iter([True])

    def flaky(self, chip):
        if next(silent, False):
            raise ChipError("no frames")
        check(self, chip)

    monkeypatch.setattr(Trim, "check_contact", flaky)
    with virtual_rig() as rig:
        assert bins(trim(store, rig, 1)) == [Bin.GOOD]


@pytest.mark.parametrize(
    ("settings", "found", "verdict", "said"),
    [
        ({"wiring.open_socket": 1}, Bin.NO_CONTACT, "fail", "The die in socket 2 answers"),
        ({"core.contact": 0}, Bin.RETEST, "error", "this may be the bench"),
    ],
)
def test_without_a_scope_only_another_die_proves_the_bench(
    store, monkeypatch, settings, found, verdict, said
):
    trimmer = Trimmer(lots.chip_file(), store, Order("L", ["A", "B"]))
    with virtual_rig(settings=settings) as rig:
        has = rig.bench.has
        monkeypatch.setattr(rig.bench, "has", lambda role: role != "scope" and has(role))
        trimmer.run(rig)
    run = read_lot(store, "L").runs[0]
    assert (run.bin, run.verdict, run.bench_seconds) == (found, verdict, 0)
    assert said in run.tests[0].message
    assert trimmer.left_for_retest == ["A", "B"] * (found == Bin.RETEST)


def test_a_lot_does_not_resume_with_another_design(store, tmp_path):
    text = lots.chip_file().origin.path.read_text("utf-8").replace("trim_c: 39", "trim_c: 37")
    (copy := tmp_path / "copy.yaml").write_text(text, "utf-8")
    with virtual_rig() as rig:
        with pytest.raises(ZeroDivisionError):
            trim(store, rig, 1, watcher=at("contact", lambda: 1 / 0))
        with pytest.raises(InputError, match="with other values under `temp`"):
            Trimmer(load(str(copy)), store, Order("L", resume=True)).run(rig)
