"""`hil screen`, a trim that is a function, and the questions to the store."""

import json
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from hil.analysis.control import between_sigma, broken_rules
from hil.chips import catalogue, load
from hil.errors import InputError
from hil.production import read_lot
from hil.production.order import Order, Watcher
from hil.production.screen import Screener
from hil.production.trend import read_trends
from hil.production.trim import trimmer
from hil.results.measurement import Measurement
from hil.rig import BenchOptions, open_rig
from hil.store import Plan, Store
from hil_instruments.errors import InstrumentError
from tests.bench.test_sweep import edited
from tests.command import hil
from tests.production.test_exports import read_stdf
from tests.report.samples import record


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HIL_DB", raising=False)
    hil("new-chip", "amp")


def lot(name="L"):
    with Store("hil.db", read_only=True) as store:
        return read_lot(store, name)


def screen(*options, chip="./amp"):
    return hil("screen", chip, "--lot=L", "--seed=1", *options)


@pytest.mark.parametrize(
    ("chip", "group", "defect"),
    [
        ("./amp", "power", "leaky"),
        ("injectable", "power", "leaky-core"),
        ("ppg-capsule", "power", "leaky-supply"),
        ("pacemaker", "power", "leaky-core"),
        ("biodigota", "amp", "leaky-gate"),
    ],
)
def test_every_chip_is_screened_into_its_own_bins_and_its_stdf_reads(chip, group, defect):
    assert screen("--count=2", f"--only={group}", chip=chip).returncode == 0
    Path("again.txt").write_text("L-0002")
    done = screen("--serials=again.txt", f"--defect={defect}", chip=chip)
    assert "100.0%, with 1 retested" in done.stdout, done.stderr
    assert hil("export", "--lot=L", "--format=stdf", "--out=l.stdf").returncode == 0
    found = read_stdf(Path("l.stdf"))[1]
    assert [(it["PART_ID"], it["HARD_BIN"], it["PART_FLG"]) for it in found["PRR"]] == [
        ("L-0001", 1, 0),
        ("L-0002", 6, 8),
    ]
    assert {"HBIN_NAM": "power", "HBIN_CNT": 1, "HBIN_PF": "F"}.items() <= found["HBR"][5].items()
    assert (found["MIR"][0]["JOB_NAM"], found["PCR"][0]["RTST_CNT"]) == ("screen", 1)
    measured = [np.float32(m.value) for run in lot().runs for m in run.measurements]
    assert [it["RESULT"] for it in found["PTR"]] == measured
    assert not Path("hil-results").exists()


def test_a_die_is_binned_by_its_first_failure_and_may_be_left_there():
    faults = "--defect=slow", "--defect=leaky", "--set=wiring.open_socket=2"
    assert screen("--count=2", "--stop-on-fail", *faults).returncode == 0
    assert [(run.bin, len(run.tests)) for run in lot().runs] == [
        ("out of limits", 1),
        ("no contact", 1),
    ]
    assert "with amp too" in screen("--count=1", "--only=power").stderr
    assert "is one of `hil screen`" in hil("trim", "--lot=L", "--count=1").stderr
    assert hil("report", "--lot=L").returncode == 0


def test_an_open_pin_is_no_contact_only_beside_a_die_that_was_measured():
    assert screen("--count=1", "--only=power", "--set=wiring.open_socket=1").returncode == 3
    assert (lot().binned, len(lot().waiting)) == ([], 1)


def test_another_bench_error_beside_a_measured_die_is_left_for_retest():
    Path("amp/suite/test_power.py").write_text(
        "def test_it(bench, measure):\n    measure('x', 1 / bench.socket, unit='1')"
    )
    assert screen("--count=2", "--only=power").returncode == 3
    assert [run.bin for run in lot().runs] == ["retest", "good"]


def test_a_broken_bench_scraps_nothing_and_the_lot_goes_on():
    done = screen("--count=5", "--only=power", "--set=wiring.shorted_smu=1")
    assert (done.returncode, "3 dies in a row could not" in done.stderr) == (3, True), done.stderr
    assert (lot().binned, len(lot().waiting)) == ([], 5)
    assert screen("--resume").returncode == 0
    assert lot().bins == {"good": 5}


def test_an_interrupted_load_measures_no_die_twice():
    shown = []

    class Interrupted(Watcher):
        def show(self, activity):
            shown.append(activity.split(": ")[1][0])
            if shown == [*"abc"]:
                raise KeyboardInterrupt

    file = load("./amp")
    with Store("hil.db") as store, open_rig(file, BenchOptions(mode="model", seed=1)) as rig:
        with pytest.raises(KeyboardInterrupt):
            Screener(file, store, Order("L", [*"abcd"], groups=["power"]), Interrupted()).run(rig)
        assert not store.runs()  # a part of a load cannot be compared with the last load
        Screener(file, store, Order("L", resume=True), Interrupted()).run(rig)
        true_a = [rig.virtual.parameters(serial).amp.bias_a for serial in "abcd"]
    assert shown == [*"abccd"]
    assert [run.measurements[0].value for run in lot().runs] == pytest.approx(true_a, rel=0.005)


@pytest.mark.parametrize(
    ("body", "found", "code"),
    [
        ("measure('x', 1, high=2); return 3", "good", 3),
        ("measure('x', 3, high=2); return 0", "out of limits", 0),
        ("return None", "out of trim range", None),
        ("measure('x', float('nan'), high=2); return 3", "retest", None),
        ("return 2.5", "retest", None),
        ("return 1 / 0", "retest", None),
    ],
)
def test_a_trim_that_is_a_function(body, found, code):
    Path("amp/trim.py").write_text(f"def trim(bench, chip, measure):\n    {body}")
    hil("trim", "--chip=./amp", "--lot=L", "--count=1")
    assert [run.bin for run in lot().runs] == [found]
    Path("amp/suite/test_power.py").write_text(
        "def test_it(chip, measure):\n"
        "    measure('code', chip.calibration.trim_code if chip.calibration else -1, unit='1')"
    )
    Path("dies.txt").write_text("L-0001\nother")
    hil("screen", "./amp", "--lot=S", "--serials=dies.txt", "--only=power")
    assert [run.measurements[0].value for run in lot("S").runs] == [
        -1 if code is None else code,
        -1,
    ]


def test_a_failed_screen_leaves_the_calibration():
    Path("amp/trim.py").write_text("def trim(bench, chip, measure):\n    return 3")
    hil("trim", "--chip=./amp", "--lot=T", "--count=1")
    Path("dies.txt").write_text("T-0001")
    screen("--serials=dies.txt", "--only=power", "--defect=leaky")
    assert lot().bins == {"power": 1}
    assert "code 3" in hil("die", "T-0001").stdout


@pytest.fixture
def trim_with(monkeypatch):
    """Trims with a function that, unlike a chip's own, can reach the virtual bench."""
    Path("amp/trim.py").write_text("def trim(bench, chip, measure): ...")
    file = load("./amp")
    with Store("hil.db") as store, open_rig(file, BenchOptions(mode="model")) as rig:

        def run(function, serials="a"):
            module = catalogue.offered(file, "trim")
            monkeypatch.setattr(module, "trim", lambda _, __, measure: function(rig, measure))
            trimmer(file, store, Order("L", [*serials])).run(rig)
            return read_lot(store, "L").runs

        yield run


@pytest.mark.parametrize("limit", ["high", "low"])
def test_a_trim_through_a_lead_that_breaks_neither_passes_nor_fails(trim_with, limit):
    def trim(rig, measure):
        with rig.chip.powered() as path:
            rig.virtual.fixture.rewire(open_scope=1)
            level = path.capture("out", (-1, 4), 0.01).volts.mean()
        measure("level", level, unit="V", **{limit: 1})
        return 3

    (run,) = trim_with(trim)
    assert (run.bin, "scope channel 1" in run.tests[0].message) == ("retest", True)


def test_a_trim_that_breaks_off_leaves_nothing_on(trim_with):
    held, seen = ExitStack(), []

    def trim(rig, measure):
        seen.append(bool(rig.virtual.fixture.force and rig.virtual.fixture.force.level))
        held.enter_context(rig.chip.powered())
        raise ValueError

    with suppress(InstrumentError), held:
        trim_with(trim, "ab")
    assert seen == [False, False]


@pytest.mark.parametrize(
    ("bins", "words"),
    [
        ({"good": {"number": 9, "fails": ["amp"]}}, "name is taken"),
        ({"x": {"number": 1, "fails": ["amp"]}}, "greater than 5"),
        ({"x": {"number": 6, "fails": ["amp"]}}, "same as"),
        ({"x": {"number": 9, "fails": ["amp.nois"]}}, "did you mean amp.noise"),
    ],
)
def test_a_slip_in_the_bins(tmp_path, bins, words):
    with pytest.raises(InputError, match=words):
        edited(tmp_path, bins=bins)


@pytest.mark.parametrize(
    ("scores", "rule"),
    [
        ([0, -3.1], "beyond 3σ"),
        ([2.1, 0, 2.1], "2 of 3 beyond 2σ"),
        ([-1.1, -1.1, 0, -1.1, -1.1], "4 of 5 beyond 1σ"),
        ([0.1] * 8, "8 on one side"),
        ([-0.3, -0.2, -0.1, 0.1, 0.2, 0.3], "6 rising"),
        ([0.3, 0.2, 0.1, -0.1, -0.2, -0.3], "6 falling"),
    ],
)
def test_each_run_rule_is_broken_by_its_last_point_and_no_sooner(scores, rule):
    assert broken_rules(scores) == [[]] * (len(scores) - 1) + [[rule]]
    assert not any(broken_rules([2.1, -2.1, 0, 2.9, 0]))


def test_the_sigma_between_lots_is_that_of_the_process():
    rng = np.random.default_rng(0)
    means = rng.normal(0, 2, 4000) + rng.normal(0, 1, 4000) + 50 * (np.arange(4000) > 2000)
    assert between_sigma(means.tolist(), [1.0] * 4000) == pytest.approx(2, rel=0.06)


def test_the_store_shows_a_shifted_lot_a_biased_socket_and_a_die_far_from_its_lot():
    rng, base = np.random.default_rng(1), record()
    with Store("hil.db") as store:
        for number in range(9):
            name, simulated = f"W{number}", number < 8
            plan = Plan(name, "injectable", simulated, tuple(f"{name}-{n}" for n in range(16)), {})
            store.add_plan(plan)
            level = rng.normal(0, 0.3) + 5 * (number == 7)
            for n, serial in enumerate(plan.serials):
                value = level + rng.normal() + 2.5 * (n % 8 == 2) + 12 * (serial == "W3-5")
                run = replace(
                    base,
                    serial=serial,
                    simulated=simulated,
                    started=base.started + timedelta(days=number),
                    measurements=(Measurement("x", value, "V", 0.01, -50, 50),),
                )
                store.add_run(replace(run, lot=name, socket=n % 8 + 1, bin="good"), None, plan)
        real, model = read_trends(store, "x")
    assert [it.label for it in real.by["lot"]] == ["W8"]
    broken = {kind: [it.label for it in points if it.rules] for kind, points in model.by.items()}
    assert broken == {"lot": ["W7"], "station": [], "socket": ["3"]}
    assert [it.serial for it in model.outliers] == ["W3-5"]

    done = hil("trend", "x", "--plot=t.svg")
    assert all(part in done.stdout for part in ("beyond 3σ", "(simulated)", "W3-5 of lot W3"))
    assert "Control limits" in Path("t.svg").read_text("utf-8")
    assert len(json.loads(hil("trend", "x", "--json").stdout)["trends"]) == 2
    assert "choose from x" in hil("trend", "y").stderr
    assert "Far from lot W3: x is" in hil("die", "W3-5").stdout
    assert "Far from" not in hil("die", "W3-4").stdout
    assert [it["lot"] for it in json.loads(hil("die", "W3-5", "--json").stdout)["runs"]] == ["W3"]
    assert hil("die", "W3").returncode == 2
    lots = json.loads(hil("lots", "--json").stdout)["lots"]
    assert [it["lot"] for it in lots] == [f"W{number}" for number in range(9)]
    assert {m["name"]: m["value"] for m in lots[0]["measurements"]}["lot.first_pass_yield"] == 1
    assert "100.0%" in hil("lots").stdout
    hil("report", "--lot=W3")
    assert "far from the lot" in Path("lot-W3.html").read_text("utf-8")
