import numpy as np
import pytest

from hil.telemetry.logic import logic_edges_s
from hil.telemetry.pwm import decode_pwm
from hil.telemetry.vfc import edge_jitter_s

SAMPLES = np.arange(60_000)


def test_pickup_that_aliases_to_a_slow_wave_does_not_widen_the_pulses():
    logic = (SAMPLES % 20 < 6).astype(float)
    pickup = 0.1 * np.sin(2 * np.pi * SAMPLES / 20_000)
    assert decode_pwm(logic + pickup, 1e3, 1.0).duty == pytest.approx(0.3, abs=2e-4)


def test_a_slow_edge_is_still_timed_between_samples():
    volts = np.clip(0.5 + 20 * np.sin(2 * np.pi * (SAMPLES - 100.3) / 1000), 0, 1)
    assert logic_edges_s(volts, 1.0, 1.0) % 1000 == pytest.approx(100.3, abs=0.02)


def test_the_jitter_of_edges_is_measured_under_a_tone_and_a_line():
    count = np.arange(20_000)
    swept_s = count / 4e3 + 1e-3 * np.sin(count / 20) + 1e-5 * np.sin(2.2 * count)
    noise_s = np.random.default_rng(4).normal(0, 3e-7, len(count))
    assert edge_jitter_s(swept_s + noise_s) == pytest.approx(3e-7, rel=0.05)
