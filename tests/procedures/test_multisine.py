"""A multisine against a tone at a time, and noise records that end early."""

from dataclasses import replace

import numpy as np
import pytest

from hil.chips import load
from hil.chips.injectable.procedures import ecg
from hil.procedures import amplifier, multisine, noise
from hil.rig import BenchOptions, open_rig
from hil_instruments.roles import Trace


@pytest.mark.parametrize("settings", [{}, {"lab.switcher_v": 200e-6, "lab.switcher_hz": 1000}])
def test_it_gives_the_gains_of_single_tones_in_less_time(settings):
    options = BenchOptions(mode="model", settings=settings)
    with open_rig(load("injectable"), options) as rig, ecg._powered(rig.bench, rig.chip) as path:
        stage, clock = ecg._set(path, rig.chip, 0, 3), rig.bench.clock
        started_s = clock.now()
        found = multisine.response(stage, 0.1, 1000)
        together_s = clock.now() - started_s
        single = {hz: stage.ratio(hz).value for hz in reversed(found.points)}
        assert together_s < 0.7 * (clock.now() - started_s - together_s)
    assert found.frequencies_hz[[0, -1]] == pytest.approx([0.1, 1000], rel=0.01)
    assert np.diff(np.log(found.frequencies_hz)).max() < np.log(1.2 * amplifier.SWEEP_STEP)
    assert {hz: gain.value for hz, gain in found.points.items()} == pytest.approx(single, rel=0.01)


def test_the_highest_tones_stand_an_error_of_the_scopes_clock(monkeypatch):
    def slow(*arguments):
        trace = record(*arguments)
        return replace(trace, rate_hz=trace.rate_hz * (1 + 50e-6))

    with (
        open_rig(load("injectable"), BenchOptions(mode="model")) as rig,
        ecg._powered(rig.bench, rig.chip) as path,
    ):
        stage = ecg._set(path, rig.chip, 0, 3)
        single, record = stage.ratio(2000).value, stage.output.record
        monkeypatch.setattr(stage.output, "record", slow)
        found = multisine.response(stage, 10, 2000, duration_s=4)
    assert found.gains[-1] == pytest.approx(single, rel=0.005)


class White:
    accuracy = 0.0

    def __init__(self, rms):
        self.rms, self.records, self._rng = rms, [], np.random.default_rng(round(100 * rms))

    def record(self, duration_s, points):
        self.records.append((duration_s, points))
        return Trace(self._rng.normal(0, self.rms, points), points / duration_s)


@pytest.mark.parametrize(("floor_rms", "halves"), [(0.1, 1), (0.7, 2)])
def test_only_a_small_floor_ends_early_and_its_record_is_like_the_others(floor_rms, halves):
    on, off, band_hz = White(np.hypot(1, floor_rms)), White(floor_rms), (0.1, 10.0)
    misses = []
    for _ in range(100):
        total = noise.output_density(on, band_hz)
        floor = noise.output_density(off, band_hz, floor_of=total)
        rms = noise.input_noise(total, floor, 1.0, band_hz, 0.0).rms
        misses.append((rms.value - (9.9 / 50) ** 0.5) / rms.uncertainty)
    assert (len(on.records), off.records) == (200, on.records[: 100 * halves])
    assert abs(np.mean(misses)) < 0.15
    assert np.mean(np.abs(misses) < 1) > 0.9
