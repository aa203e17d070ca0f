import numpy as np
import pytest

from hil.analysis.noise import density
from hil.analysis.wandering import unsteadiness, without_humps

RATE_HZ, BAND_HZ = 100.0, (0.1, 10.0)
TIMES_S = np.arange(20_000) / RATE_HZ
WHITE_RMS = (9.9 / 50) ** 0.5  # of unit noise, in the band


def noise(seed):
    return np.random.default_rng(seed).standard_normal(len(TIMES_S))


def swept(rms, centre_hz, reach_hz):
    cycles = centre_hz * TIMES_S + reach_hz * 60 / (2 * np.pi) * np.sin(2 * np.pi * TIMES_S / 60)
    return 2**0.5 * rms * np.cos(2 * np.pi * cycles)


def rms(volts):
    narrow = density(volts, RATE_HZ, 0.1 / 3).without_lines().between(0.06, 15)
    return narrow.rms(*BAND_HZ), without_humps(narrow, BAND_HZ[1]).rms(*BAND_HZ)


def test_a_line_that_wanders_by_a_hertz_is_taken_out():
    before, after = rms(noise(0) + swept(0.2, 5, 0.7))
    assert before.value > WHITE_RMS + 2 * before.uncertainty
    assert after.value == pytest.approx(WHITE_RMS, abs=after.uncertainty)


@pytest.mark.parametrize("corner_hz", [0, 3])
def test_noise_of_any_slope_is_steady_and_has_no_humps(corner_hz):
    hz = np.fft.rfftfreq(len(TIMES_S), 1 / RATE_HZ).clip(0.01)
    for seed in range(10):
        volts = np.fft.irfft(np.fft.rfft(noise(seed)) * np.sqrt(1 + corner_hz / hz))
        before, after = rms(volts)
        assert after.value == pytest.approx(before.value, abs=before.uncertainty / 2)
        assert unsteadiness(volts, RATE_HZ, BAND_HZ) < 3


def test_a_line_that_sweeps_the_band_is_unsteady():
    assert unsteadiness(noise(0) + swept(0.3, 5, 5), RATE_HZ, BAND_HZ) > 5
