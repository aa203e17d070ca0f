import numpy as np
import pytest
from scipy.signal import square

from hil.telemetry.pwm import NoPwm, decode_pwm

RATE_HZ, FRAME_HZ = 100e3, 97.0
FRAMES = np.arange(50_000) / RATE_HZ * FRAME_HZ + 0.6  # the record starts inside frame 0
DUTY = np.random.default_rng(2).uniform(0.02, 0.98, 50)


def logic(duty):
    noise = np.random.default_rng(3).normal(0, 0.05, len(FRAMES))
    return 1.8 * (square(2 * np.pi * FRAMES, duty[FRAMES.astype(int)]) > 0) + noise


def test_each_whole_frame_gives_its_duty():
    pwm = decode_pwm(logic(DUTY), RATE_HZ, 1.8)
    assert pwm.duty == pytest.approx(DUTY[1:49], abs=1.5 * FRAME_HZ / RATE_HZ)
    assert pwm.rate_hz == pytest.approx(FRAME_HZ, rel=1e-4)


@pytest.mark.parametrize(("samples", "at_most"), [(100, 0.007), (100.37, 0.001)])
def test_the_uncertainty_covers_rounding_that_does_not_average_out(samples, at_most):
    volts = square(2 * np.pi * (np.arange(40_000) / samples + 0.005), 0.304) / 2 + 0.5
    found = decode_pwm(volts, RATE_HZ, 1).mean_duty()
    assert abs(found.value - 0.304) <= found.uncertainty < at_most


@pytest.mark.parametrize("duty", [0, 1])
def test_a_frame_beyond_the_range_is_not_skipped(duty):
    with pytest.raises(NoPwm, match="missing or doubled in 1 of 47"):
        decode_pwm(logic(np.where(np.arange(50) == 20, duty, DUTY)), RATE_HZ, 1.8)


@pytest.mark.parametrize(("duty", "level"), [(0, "low"), (1, "high")])
def test_a_stuck_line_is_named(duty, level):
    with pytest.raises(NoPwm, match=f"mostly {level}"):
        decode_pwm(logic(np.full(50, duty)), RATE_HZ, 1.8)
