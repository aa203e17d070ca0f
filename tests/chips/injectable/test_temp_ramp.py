"""The thermometer on a ramp, and the stops that take over when the ramp cannot be trusted."""

import numpy as np
import pytest

from hil.bench.accuracy import Accuracy
from hil.chips.injectable.procedures import temp
from hil.chips.injectable.truth import truth
from hil.procedures.ramp import Phase, ramp
from hil.procedures.reference import RtdLog
from hil.production import Bin
from hil.store import Store
from hil.virtual.chamber import Chamber
from tests.production import lots

NAMES = {"error_max_c": "temp.error_max", "resolution_c": "temp.resolution"}


def minutes_of_a_true_sweep(rig):
    """The bench states no gradient and a very good RTD, so that their bounds hide no error."""
    rig.bench.accuracy = Accuracy(dmm={"rtd_c": 0.03})
    rig.bench.fixture = rig.bench.fixture.model_copy(update={"gradient_c": 1e-3})
    rig.bench.operator.load([""], ask=False)
    started_s = rig.bench.clock.now()
    found, true = temp.sweep(rig.bench, rig.chip), truth(rig.chip.file, rig.virtual.parameters())
    for field, name in NAMES.items():
        assert abs(getattr(found, field).value - true[name]) < getattr(found, field).uncertainty
    assert found.error_max_c.uncertainty < 0.05
    assert found.trim.code == true["temp.trim_code"]
    assert not rig.virtual.fixture.overstress
    return (rig.bench.clock.now() - started_s) / 60


@pytest.mark.parametrize(
    ("settings", "most_minutes"),
    [
        ({}, 22),
        ({"oven.die_lag_s": 45, "oven.package_lag_s": 5, "oven.cycling_c": 0.3}, 23),
        ({"oven.die_lag_s": 60, "oven.package_lag_s": 30}, 24),
        ({"oven.ramp_c_per_min": 15, "oven.block_s": 30}, 22),
        ({"oven.room_c": 40}, 28),
        ({"temp.imbalance_v": 18e-3}, 22),  # the reset code is at the rail from 42 °C
        (lots.SLOW_OVEN, 66),
    ],
)
def test_one_ramp_is_enough(settings, most_minutes):
    with lots.virtual_rig(None, settings) as rig:
        assert minutes_of_a_true_sweep(rig) < most_minutes


def test_an_oven_that_only_heats_ends_in_a_warm_room(monkeypatch):
    condition = Chamber.condition
    monkeypatch.setattr(Chamber, "condition", lambda oven, c: condition(oven, c and max(c, 27.5)))
    with lots.virtual_rig(None) as rig:
        assert minutes_of_a_true_sweep(rig) < 35


@pytest.mark.parametrize(("share", "stops"), [(0.05, False), (0.15, True)])
def test_a_die_that_the_air_reaches_is_read_truly_at_stops_if_need_be(
    monkeypatch, capsys, share, stops
):
    def in_a_draught(oven, socket=0):
        return (1 - share) * die_c(oven, socket) + share * oven.air_c()

    die_c = Chamber.die_c
    monkeypatch.setattr(Chamber, "die_c", in_a_draught)
    with lots.virtual_rig(None, {"oven.die_lag_s": 45}) as rig:
        assert (minutes_of_a_true_sweep(rig) > 60) == stops
    assert ("the oven now makes stops" in capsys.readouterr().err) == stops


def test_a_soak_lasts_as_long_as_the_chip_file_demands():
    with lots.virtual_rig(None, method="stops", soak_s=1800) as rig:
        assert minutes_of_a_true_sweep(rig) > 6 * 30


def test_a_die_that_is_warm_from_the_hand_reads_the_same(monkeypatch, tmp_path):
    def warm(oven, socket=0):
        return die_c(oven, socket) + 6 * np.exp(-(oven._clock.now() - loaded_s) / 60)

    die_c = Chamber.die_c
    with lots.virtual_rig(None, {"oven.die_lag_s": 60}) as rig, Store(tmp_path / "a.db") as store:
        loaded_s = rig.virtual.chamber._clock.now()
        monkeypatch.setattr(Chamber, "die_c", warm)
        lot = lots.trim(store, rig, 1)
    assert lot.runs[0].bench_seconds < 25 * 60
    assert abs(lots.misses_c(rig, lot)).max() < 0.02


def test_only_the_die_in_doubt_is_measured_at_stops(tmp_path, capsys, monkeypatch):
    with lots.virtual_rig(None) as rig, Store(tmp_path / "a.db") as store:
        die_c = Chamber.die_c

        def in_a_draught(oven, socket=0):
            return die_c(oven, socket) + 0.2 * (socket == 1) * (oven.air_c() - die_c(oven, socket))

        monkeypatch.setattr(Chamber, "die_c", in_a_draught)
        lot = lots.trim(store, rig, 3)
    assert [run.bin for run in lot.runs] == [Bin.GOOD] * 3
    assert "temperature of L-0002 in doubt" in capsys.readouterr().err
    assert abs(lots.misses_c(rig, lot)).max() < 0.03


def test_a_die_at_the_rail_costs_its_load_no_stops(tmp_path):
    with (
        lots.virtual_rig(None, {"temp.imbalance_v": -0.08}) as rig,
        Store(tmp_path / "a.db") as store,
    ):
        (run,) = lots.trim(store, rig, 1).runs
    assert (run.bin, run.bench_seconds < 25 * 60) == (Bin.TRIM_RANGE, True)


def test_the_air_stays_within_the_chips_rating(monkeypatch):
    asked_c, condition = [], Chamber.condition
    monkeypatch.setattr(Chamber, "condition", lambda o, c: asked_c.append(c) or condition(o, c))
    with lots.virtual_rig(None) as rig, rig.bench.oven.running(62):
        ramp(RtdLog(rig.bench), (62, 82), lambda phase: phase != Phase.DOWN)
        assert max(filter(None, asked_c)) == rig.bench.chip_file.ratings.high_c - 2
