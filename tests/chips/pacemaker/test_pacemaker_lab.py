"""The pacemaker's procedures in an unkind lab, and on a fixture that is broken."""

import math
from contextlib import contextmanager

import numpy as np
import pytest

from hil.chips import load
from hil.chips.pacemaker.model.die import Die
from hil.chips.pacemaker.procedures import bioz, ecg, link, power, sense, stim
from hil.chips.pacemaker.truth import truth
from hil.errors import BenchError, ChipError
from hil.rig import BenchOptions, open_rig
from hil.virtual.model import Stimulus
from hil.virtual.signal import Grid
from tests.runs import characterised

FILE = load("pacemaker")
ORDINARY = {
    "lab.hum_v": 1e-6,
    "lab.pickup_v": 5e-3,
    "lab.switcher_v": 2e-6,
    "lab.switcher_hz": 113,
    "fixture.filter_corner_error": -0.07,
    "fixture.filter_hd3": 1e-4,
    "antenna.loss_db": 4,
}


@contextmanager
def opened(settings=None):
    with open_rig(FILE, BenchOptions(mode="model", settings=settings or {})) as rig:
        yield rig


@contextmanager
def bench_error(message):
    with pytest.raises(BenchError, match=message) as raised:
        yield
    assert not isinstance(raised.value, ChipError)


def open_load(monkeypatch, route):
    whole = Die._bioz_load_ohm

    def load_ohm(die, times_s):
        return whole(die, times_s) * (1e4 if die.stimulus.route == route else 1)

    monkeypatch.setattr(Die, "_bioz_load_ohm", load_ohm)


def test_a_good_die_passes_at_the_end_of_every_ordinary_range_with_named_terms():
    groups = ("sense", "ecg", "bioz", "stim", "link", "power")
    record = characterised("pacemaker", only=groups, settings=ORDINARY)
    assert record.verdict == "pass"
    with opened(ORDINARY) as rig:
        true = truth(FILE, rig.virtual.parameters())
        enobs = [sense.resolution(rig.bench, rig.chip, 1, sense.NOISE_HZ[1]).enob for _ in range(4)]
    # One record's noise is nearly all of this uncertainty, so several show a bias better.
    assert (
        abs(np.mean([each.value for each in enobs]) - true.pop("sense.enob")) < enobs[0].uncertainty
    )
    known = [m for m in record.measurements if m.name in true]
    assert [m.name for m in known if abs(m.value - true[m.name]) > 1.5 * m.uncertainty] == []
    sources = {term.source for m in record.measurements for term in m.budget}
    assert not sources & {"other", "as the test states it"}


@pytest.mark.parametrize(
    "settings",
    [
        {"fixture.filter_hd3": 5e-4, "lab.hum_v": 20e-6, "lab.pickup_v": 50e-3},
        {"fixture.filter_hd3": -5e-4},
        {"sense.gain_error_db": -3, "sense.compression": 0},  # the level must be raised
    ],
)
def test_the_enob_is_the_channels_own(settings):
    with opened(settings) as rig:
        enob = sense.resolution(rig.bench, rig.chip, 1, 150).enob
        true = truth(FILE, rig.virtual.parameters())["sense.enob"]
    assert abs(enob.value - true) < 1.3 * enob.uncertainty < 0.25
    assert ("(mains)" in (enob.note or "")) == ("lab.hum_v" in settings)


def test_edges_too_coarse_for_the_enob_are_an_error(monkeypatch):
    monkeypatch.setattr(sense, "ENOB_SCOPE_HZ", 80e3)
    with opened() as rig, bench_error("edges jitter by"):
        sense.resolution(rig.bench, rig.chip, 1, 150)


def test_hum_is_left_out_of_the_replay_until_it_hides_the_ecg():
    with opened({"lab.hum_v": 20e-6}) as rig:
        residual = ecg.replay(rig.bench, rig.chip).residual
    assert residual.value < 0.04
    assert "lines removed" in residual.note
    with opened({"lab.hum_v": 300e-6}) as rig, bench_error("interference hides the ECG"):
        ecg.replay(rig.bench, rig.chip)


@pytest.mark.parametrize("loss_db", [20, 35])  # bit errors, and then no keying at all
def test_a_distant_antenna_is_an_error(loss_db):
    with opened({"antenna.loss_db": loss_db}) as rig, bench_error("antenna closer"):
        link.bioz(rig.bench, rig.chip)


def test_an_overloaded_radio_is_an_error(monkeypatch):
    monkeypatch.setattr("hil.chips.pacemaker.model.die.PICKUP_PER_V", 1.5)
    with opened() as rig, bench_error("at full scale"):
        link.bioz(rig.bench, rig.chip)


def test_a_shallow_link_is_read_truly_through_the_radios_noise():
    with opened({"antenna.loss_db": 4, "bioz_coil.loading": 0.007}) as rig:
        assert link.bioz(rig.bench, rig.chip).depth.value == pytest.approx(0.007, rel=0.02)


def test_pickup_that_overloads_the_scope_is_an_error():
    with opened({"lab.pickup_v": 0.4}) as rig, bench_error("the probe on stim_out picks up"):
        stim.levels(rig.bench, rig.chip)


def test_an_open_stimulator_load_is_an_error(monkeypatch):
    monkeypatch.setattr(Die, "_stim_load_ohm", lambda die: math.inf)
    with opened() as rig, bench_error("an efficiency above 1"):
        stim.drive(rig.bench, rig.chip)


def test_a_pulse_that_its_load_raises_is_an_error(monkeypatch):
    loads_ohm = {"stim": 500.0, "stim-loaded": 1e3}
    monkeypatch.setattr(Die, "_stim_load_ohm", lambda die: loads_ohm[die.stimulus.route])
    with opened() as rig, bench_error("higher with its load"):
        stim.drive(rig.bench, rig.chip)


def test_a_block_that_gives_power_is_an_error(monkeypatch):
    drawn = Die.current_a
    monkeypatch.setattr(Die, "current_a", lambda *args: 10e-6 - drawn(*args))
    with opened() as rig, bench_error("the current rises"):
        power.consumption(rig.bench, rig.chip)


def test_an_open_load_is_an_error_but_a_die_beyond_its_range_is_not(monkeypatch):
    with opened({"bioz.gain_error": 1}) as rig, pytest.raises(ChipError):
        bioz.tissue(rig.bench, rig.chip)
    open_load(monkeypatch, "bioz-tissue")
    with opened() as rig, bench_error("check the load of route bioz-tissue"):
        bioz.tissue(rig.bench, rig.chip)


def test_a_resistor_that_does_not_breathe_is_an_error(monkeypatch):
    monkeypatch.setattr(Die, "_bioz_load_ohm", lambda die, times_s: np.full(len(times_s), 600 + 0j))
    with opened() as rig, bench_error("check the variable resistor"):
        bioz.breathing(rig.bench, rig.chip)


def test_without_its_supply_the_model_stops_and_forgets():
    with opened() as rig, rig.bench.route("power"), rig.bench.smu.voltage(1.0, limit_a=1e-4):
        die, pads = rig.virtual.fixture.die, ("sense_1", "count_2", "phase", "stim_out")

        def running():
            grid = Grid(rig.bench.clock.now(), 1.1e-6, 20_000)
            return [bool(die.voltage(pad, grid).any()) for pad in pads]

        with bench_error("lost its configuration"), rig.chip.configured(sense_on=1, bioz_on=1):
            rig.chip.configure(stim_on=1)
            assert all(running())
            powered = die.stimulus
            die.apply(Stimulus("power", carrier=True, supplies_v={"supply": 0.5}))
            assert not any(running())
            die.apply(powered)
            assert not any(running())
