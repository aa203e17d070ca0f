"""Noise, sines, responses, edges and fixtures, each against an answer from elsewhere."""

import numpy as np
import pytest
from scipy import signal
from scipy.signal import get_window, welch

from hil.analysis.edges import edges_s, frequency_hz
from hil.analysis.estimate import Estimate
from hil.analysis.fixture import delivered_fraction
from hil.analysis.noise import Density, density
from hil.analysis.response import Response
from hil.analysis.sine import fit_sine
from hil.errors import BenchError
from hil.procedures.noise import input_noise


def test_density_agrees_with_scipy():
    volts = np.random.default_rng(1).standard_normal(1 << 15)
    assert density(volts, 1e3, 1e3 / 1024).psd[2:-1] == pytest.approx(
        signal.welch(volts, 1e3, nperseg=1024)[1][3:-1]
    )


def test_the_uncertainty_of_noise_covers_its_scatter():
    rng = np.random.default_rng(2)
    found = [density(rng.standard_normal(4000), 1e3, 2).rms(50, 175) for _ in range(300)]
    assert np.mean([abs(each.value - 0.5) < each.uncertainty for each in found]) == pytest.approx(
        0.95, abs=0.035
    )


def test_a_floor_is_taken_away():
    chip, first, second = np.random.default_rng(3).standard_normal((3, 200_000))
    rest = density(0.6 * chip + first, 1e3, 1).less(density(second, 1e3, 1))
    assert rest.rms(1, 499).value == pytest.approx(0.6, rel=0.02)


def test_a_sine_with_drift_and_a_harmonic():
    t = np.arange(3000) / 1e3
    volts = 0.4 * np.cos(2 * np.pi * 7.3 * t + 1) + 0.004 * np.sin(2 * np.pi * 21.9 * t) + 0.1 * t
    found = fit_sine(volts, 1e3, 7.3, highest_order=4)
    assert (found.vpp.value, found.phase_rad, found.thd.value) == pytest.approx((0.8, 1, 0.01))


@pytest.mark.parametrize("order", [1, 2])
def test_the_corner_of_a_butterworth_filter(order):
    points = {
        hz: Estimate((1 + (hz / 330) ** (2 * order)) ** -0.5, 0) for hz in np.geomspace(1, 1e4, 25)
    }
    assert Response(points).corner_hz("high", 1).value == pytest.approx(330, rel=0.005)
    assert Response(points).corner_hz("low", 10) is None


def test_edges_of_a_noisy_clock():
    t = np.arange(20_000) / 1e6
    volts = np.sin(2 * np.pi * 1234 * t + 1) + 0.02 * np.random.default_rng(4).standard_normal(
        len(t)
    )
    times_s = edges_s(volts, 1e6, 0.0, 0.5)
    assert len(times_s) == 24
    assert frequency_hz(times_s).value == pytest.approx(1234, abs=0.3)


def test_power_through_a_series_resistor():
    """25 Ω between a 50 Ω source and a 125 Ω load."""
    s = np.array([[0.2, 0.8], [0.8, 0.2]], dtype=complex)
    assert delivered_fraction(s, 0.5) == pytest.approx(4 * 50 * 125 / 200**2)


def test_noise_with_no_white_floor_has_its_corner_beyond_the_band():
    hz = np.arange(1.0, 1001)
    corner = Density(hz, hz**-1.5, hz**-3).flicker_corner_hz()
    assert (corner.value, corner.note[:13]) == (1000, "a lower bound")


def test_the_density_is_scipy_s():
    volts = np.random.default_rng(5).normal(size=10_000)
    window = get_window("hann", 1000)
    hz, psd = welch(
        volts, 1e3, window, detrend=lambda s: s - (s @ window / window.sum())[..., None]
    )
    found = density(volts, 1e3, 1.0)
    assert found.frequencies_hz == pytest.approx(hz[1:])
    assert found.psd[:-1] == pytest.approx(psd[1:-1])  # SciPy halves the bin at half the rate


def test_a_floor_above_the_total_does_not_pass_for_a_silent_chip():
    rng = np.random.default_rng(6)
    quiet, alike, loud = (density(rng.normal(0, s, 10_000), 1e3, 1.0) for s in (1, 1, 1.2))
    assert input_noise(quiet, alike, 1.0, (10, 400), 0.0).rms.value < 0.3
    with pytest.raises(BenchError, match="noisier with the chip off"):
        input_noise(quiet, loud, 1.0, (10, 400), 0.0)
