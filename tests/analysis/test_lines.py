"""Lines in a spectrum, against the noise and the sines that were put into the record."""

import numpy as np
import pytest

from hil.analysis.noise import density
from hil.errors import BenchError
from hil.procedures.noise import input_noise

RATE_HZ, COUNT = 2000.0, 1 << 15
TIMES_S = np.arange(COUNT) / RATE_HZ


def coloured(rng, corner_hz=0.0, slope=1.0):
    """A density of 1 + (corner / f) ** slope."""
    hz = np.fft.rfftfreq(COUNT, 1 / RATE_HZ)
    hz[0] = np.inf
    white = np.fft.rfft(rng.normal(0, (RATE_HZ / 2) ** 0.5, COUNT))
    return np.fft.irfft(white * np.sqrt(1 + (corner_hz / hz) ** slope))


def line(hz, rms, phase=0.0):
    return 2**0.5 * rms * np.sin(2 * np.pi * hz * TIMES_S + phase)


@pytest.mark.parametrize(("resolution_hz", "slope"), [(0.06, 1), (0.4, 1), (0.4, 3), (8, 2)])
def test_a_clean_spectrum_is_left_alone(resolution_hz, slope):
    rng = np.random.default_rng(1)
    spectra = (density(coloured(rng, 30, slope), RATE_HZ, resolution_hz) for _ in range(50))
    assert sum(bool(spectrum.without_lines().lines) for spectrum in spectra) <= 2


def test_lines_are_found_with_their_frequency_and_rms():
    volts = coloured(np.random.default_rng(2), 10) + line(16.7, 30) + line(731.3, 8)
    lines = density(volts, RATE_HZ, 0.4).without_lines().lines
    assert [each.frequency_hz for each in lines] == pytest.approx([16.7, 731.3], abs=0.1)
    assert [each.rms for each in lines] == pytest.approx([30, 8], rel=0.06)


@pytest.mark.parametrize(
    "interference",
    [
        lambda rng: line(50.1, 10) + line(150.3, 3),
        lambda rng: line(50.1, 3e4),
        lambda rng: line(120, 100, 30 * np.sin(TIMES_S)),
        lambda rng: line(120, 10, np.cumsum(rng.normal(0, 0.01, COUNT))),
        lambda rng: sum(line(hz, 20, hz) for hz in np.arange(10.1, 400, 10.1)),
    ],
    ids=["weak", "strong", "wandering", "with phase noise", "a comb"],
)
def test_the_noise_under_lines_is_recovered(interference):
    rng = np.random.default_rng(3)
    true = (199 + 10 * np.log(200)) ** 0.5
    spectra = [
        density(coloured(rng, 10) + interference(rng), RATE_HZ, 0.4).without_lines()
        for _ in range(30)
    ]
    found = [spectrum.rms(1, 200) for spectrum in spectra]
    corners = [spectrum.between(1, 900).flicker_corner_hz() for spectrum in spectra]
    assert sum(abs(each.value - true) < each.uncertainty for each in found) >= 26
    assert sum(abs(each.value - 10) < each.uncertainty for each in corners) >= 26
    assert max(each.uncertainty for each in found) < 0.04 * true
    assert "noise under the removed lines" in [each.source for each in found[0].budget]


def test_input_noise_reports_the_lines_and_takes_them_out_of_the_floor():
    rng = np.random.default_rng(4)
    total = density(2 * coloured(rng) + line(60, 1000), RATE_HZ, 0.4)
    floor = density(coloured(rng) + line(300, 5000), RATE_HZ, 0.4)
    found = input_noise(total, floor, 1e6, (1, 901), 0.0)
    assert found.rms.value == pytest.approx(30e-6 * 3**0.5, rel=0.02)
    assert found.rms.note == "lines removed (rms): 1 mV at 60 Hz"
    assert [mark.label for mark in found.plot("a.b", "Noise").marks] == ["60 Hz: 1 mV"]


def test_a_band_that_lines_hide_is_the_bench_s_error():
    rng = np.random.default_rng(5)
    total = density(coloured(rng) + line(50.2, 1e5), RATE_HZ, 0.4)
    with pytest.raises(BenchError, match="interference hides"):
        input_noise(total, density(0.1 * coloured(rng), RATE_HZ, 0.4), 1.0, (40, 60), 0.0)
