import numpy as np
import pytest

from hil.analysis.spur import spur_hz

RATE_HZ = 100e3
TIMES_S = np.arange(32_000) / RATE_HZ


def red_noise(seed):
    """Far stronger at low frequencies than any tone here."""
    return np.cumsum(np.random.default_rng(seed).standard_normal(len(TIMES_S)))


@pytest.mark.parametrize("hz", [18_000.0, 18_012.3, 18_025.0, 41_234.5])
def test_a_weak_tone_above_strong_low_noise(hz):
    found = spur_hz(red_noise(1) + 0.5 * np.sin(2 * np.pi * hz * TIMES_S), RATE_HZ, 100)
    assert found.value == pytest.approx(hz, abs=1.5 * found.uncertainty)
    assert found.uncertainty < 3


def test_tones_below_the_band_are_passed_over():
    volts = 100 * np.sin(2 * np.pi * 500 * TIMES_S) + np.sin(2 * np.pi * 9e3 * TIMES_S)
    assert spur_hz(volts + red_noise(2), RATE_HZ, 2e3).value == pytest.approx(9e3, abs=5)


def test_noise_and_silence_have_no_spur():
    assert not any(spur_hz(red_noise(seed), RATE_HZ, 2e3) for seed in range(20))
    assert spur_hz(np.zeros(len(TIMES_S)), RATE_HZ, 2e3) is None
