import numpy as np
import pytest

from hil.analysis.stability import allan_deviation, flicker_uncertainty


def test_a_steady_drift_has_the_allan_deviation_of_its_closed_form():
    ticks = np.arange(2000) * 1e-3
    drift = 1e-4  # per second
    found = allan_deviation(ticks + drift * ticks**2 / 2, 100)
    assert found == pytest.approx(drift * 0.1 / np.sqrt(2), rel=1e-3)


def test_one_second_of_flicker_covers_the_mean_of_the_hour():
    per_second, seconds = 128, 3600
    rng = np.random.default_rng(1)
    hz = np.fft.rfftfreq(per_second * seconds)[1:]
    rates = np.fft.irfft(np.append(0, np.exp(2j * np.pi * rng.random(len(hz))) / np.sqrt(hz)))
    records = (1e-4 * rates / rates.std()).reshape(seconds, per_second)[::3]
    stated = [flicker_uncertainty(np.cumsum(1 + record) / per_second) for record in records]
    assert 0.9 < np.mean(np.abs(records.mean(axis=1)) < stated) < 0.98
