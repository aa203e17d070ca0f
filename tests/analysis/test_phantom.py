import numpy as np
import pytest

from hil.analysis.phantom import phantom
from hil.analysis.vitals import find_beats, transit_time
from hil.errors import InputError


@pytest.mark.parametrize(("heart", "breath"), [(378.4, 57), (241, 35), (60, 12)])
def test_the_spectrum_has_the_stated_rates(heart, breath):
    loop = phantom(1000, heart_per_min=heart, breath_per_min=breath)
    assert (loop.heart_per_min, loop.breath_per_min) == pytest.approx((heart, breath), rel=0.005)
    spectrum = np.abs(np.fft.rfft(loop.ppg))
    per_min = 60 * np.fft.rfftfreq(len(loop.ppg), 1 / loop.rate_hz)
    assert per_min[spectrum.argmax()] == pytest.approx(loop.heart_per_min)
    assert per_min[spectrum[per_min < heart / 2].argmax()] == pytest.approx(loop.breath_per_min)


def test_the_loop_has_no_seam():
    loop = phantom(4000, artefact=2)
    for wave in loop.ecg, loop.ppg:
        bends = np.abs(np.diff(np.tile(wave, 2), 2))
        assert bends[len(wave) - 2 : len(wave)].max() <= bends[: len(wave) - 2].max()
        assert (wave.mean(), np.ptp(wave)) == pytest.approx((0, 1), abs=1e-12)


def test_beats_and_pulses_come_when_stated():
    loop = phantom(2000, transit_s=0.05)
    beats = find_beats(loop.ecg, 2000)
    assert beats.times_s == pytest.approx(loop.beat_times_s, abs=5e-4)
    pulses = find_beats(loop.ppg, 2000, "ppg")
    assert transit_time(beats, pulses).value == pytest.approx(0.05, abs=0.002)


@pytest.mark.parametrize("options", [{"rate_hz": 10}, {"rate_hz": 1000, "breath_per_min": 0}])
def test_impossible_subjects(options):
    with pytest.raises(InputError):
        phantom(**options)
