import numpy as np
import pytest

from hil.analysis.wave import Timing, timing

RATE_HZ = 1e6
TIME_S = np.arange(10_000) / RATE_HZ
NOISE = np.random.default_rng(0).normal(size=len(TIME_S))


def test_pulses_with_overshoot():
    corners_us, volts = [0, 10, 13, 16, 230, 260, 800], [0, 3.3, 4.0, 3.3, 3.3, 0, 0]
    found = timing(np.interp(TIME_S * 1e6 % 800.3, corners_us, volts) + 0.01 * NOISE, RATE_HZ)
    assert abs(found.frequency_hz - 1e6 / 800.3) < found.frequency_uncertainty_hz < 0.5
    assert found.duty == pytest.approx(0.3, abs=0.002)
    assert [found.rise_s, found.fall_s] == pytest.approx([8e-6, 24e-6], rel=0.02)


def test_a_sine():
    found = timing(np.sin(2 * np.pi * 1234 * TIME_S), RATE_HZ)
    assert found.frequency_hz == pytest.approx(1234, rel=1e-5)
    assert found.rise_s == pytest.approx(np.arcsin(0.8) / (np.pi * 1234), rel=0.01)


def test_one_step_has_a_rise_time_and_no_frequency():
    found = timing(1 - np.exp(-np.maximum(TIME_S - 2e-3, 0) / 1e-4), RATE_HZ)
    assert found == Timing(rise_s=pytest.approx(1e-4 * np.log(9), rel=0.01))


def test_an_edge_faster_than_the_sampling_has_no_rise_time():
    found = timing(1.0 * (np.arange(1000) % 100 < 50), RATE_HZ)
    assert (found.frequency_hz, found.rise_s) == (pytest.approx(1e4), None)


@pytest.mark.parametrize("volts", [NOISE, np.ones(100), np.ones(1), np.array([0.0, 1.0])])
def test_traces_without_timing(volts):
    assert timing(volts, RATE_HZ) == Timing()


def test_data_bits_have_no_frequency():
    assert timing(np.repeat(NOISE[:200] > 0, 50).astype(float), RATE_HZ).frequency_hz is None
