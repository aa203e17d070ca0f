import numpy as np
import pytest

from hil.analysis.estimate import Estimate
from hil.analysis.vitals import NoRhythm
from hil.errors import BenchError, ChipError
from hil.procedures import supply
from hil.procedures.blank import Blank
from tests.runs import characterised


def measured(group, **settings):
    named = {name.replace("_", ".", 1): value for name, value in settings.items()}
    record = characterised(only=[group], settings=named)
    return {m.name: m for m in record.measurements}, {t.name: t for t in record.tests}


def assert_true(measurement, truth):
    assert measurement.verdict == "pass"
    assert measurement.value == pytest.approx(truth, abs=measurement.uncertainty)


def test_a_slow_alias_moves_with_the_pulse_rate_and_is_out_of_the_noise():
    found, _ = measured("ppg", lab_switcher_v=1e-3, lab_switcher_hz=751.5)  # 1.5 Hz at 150 Hz
    assert_true(found["ppg.gain_max"], 40e6)
    assert_true(found["ppg.noise"], 47.2e-12)
    assert "lines removed" in found["ppg.noise"].note
    assert sum(t.uncertainty for t in found["ppg.noise"].budget if t.source == "scope gain") < 1e-18


def test_an_alias_that_is_slow_at_every_pulse_rate_is_an_error():
    _, tests = measured("ppg", lab_switcher_v=3e-3, lab_switcher_hz=301.5)
    assert tests["test_gain"].verdict == "error"
    assert "shield PD_IN" in tests["test_gain"].message


def test_pickup_that_is_taller_than_the_pulses_leaves_the_noise_as_it_is():
    found, _ = measured("ppg", lab_pickup_v=0.05, ppg_leakage_a=3e-9)
    assert_true(found["ppg.noise"], 47.2e-12)
    assert_true(found["ppg.led_current_max"], 15e-3)
    assert_true(found["ppg.led_width_min"], 50e-6)


def test_hum_does_not_move_the_transit_time():
    found, _ = measured("vitals", lab_hum_v=20e-6)
    transit, quiet = found["vitals.transit_time"], measured("vitals")[0]["vitals.transit_time"]
    assert transit.value == pytest.approx(quiet.value, abs=0.1e-3)
    assert abs(transit.value - 40e-3) < transit.uncertainty < 0.3e-3
    assert "lines removed" in found["vitals.heart_rate_ecg"].note


@pytest.mark.parametrize(("line_rms", "blamed"), [(0.0, ChipError), (0.1, BenchError)])
def test_no_rhythm_fails_the_die_only_in_a_quiet_lab(line_rms, blamed):
    levels = 0.01 * np.random.default_rng(0).standard_normal(4000)
    levels += 2**0.5 * line_rms * np.sin(0.2 * np.arange(4000))
    with pytest.raises(blamed) as raised, Blank.of(levels, 2000, 1.0, "V").blaming():
        raise NoRhythm("no beats")
    assert raised.type is blamed


def test_a_negative_power_is_an_error(monkeypatch):
    monkeypatch.setattr(supply, "current_a", lambda bench: Estimate(-47e-6, 1e-9))
    _, tests = measured("power")
    assert tests["test_breakdown"].verdict == "error"
    assert "power.total comes out negative" in tests["test_breakdown"].message
