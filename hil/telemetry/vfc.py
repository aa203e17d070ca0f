"""Voltage-to-frequency telemetry: the signal is the rate at which edges arrive."""

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError

Floats = NDArray[np.float64]

FEWEST_EDGES = 4


def frequencies_hz(edges_s: Floats, rate_hz: float, cycles_per_edge: int = 1) -> Floats:
    """The mean frequency over each 1 / `rate_hz`, from consecutive edges of one polarity.

    Counting whole edges would resolve only `rate_hz`. A spline through the count against time
    counts fractions of a cycle too. Behind a divider, `cycles_per_edge` is its ratio.
    """
    from scipy.interpolate import CubicSpline

    if len(edges_s) < FEWEST_EDGES:
        raise InputError(f"{len(edges_s)} edges are too few for a frequency; record for longer")
    count = CubicSpline(edges_s, np.arange(len(edges_s)))
    instants_s = edges_s[0] + np.arange(int((edges_s[-1] - edges_s[0]) * rate_hz) + 1) / rate_hz
    return np.asarray(np.diff(count(instants_s)) * (rate_hz * cycles_per_edge))


def edge_jitter_s(edges_s: Floats) -> float:
    """The rms of the independent errors in the edges' times, whatever causes them.

    It is read from the upper half of the edges' own spectrum, which the signal must leave free.
    The median passes over any lines there.
    """
    bends_s = np.diff(edges_s, 2)
    window = np.hanning(len(bends_s) + 2)[1:-1]
    power = np.abs(np.fft.rfft(bends_s * window)) ** 2 / (window @ window)
    cycles = np.fft.rfftfreq(len(bends_s))
    upper = cycles >= 0.25
    white = power[upper] / (2 * np.sin(np.pi * cycles[upper])) ** 4
    return float(np.sqrt(np.median(white) / np.log(2)))


def jitter_psd(hz: Floats, jitter_s: float, mean_hz: float, cycles_per_edge: int = 1) -> Floats:
    """The noise, in Hz²/Hz, that independent errors in the edges' times add to the frequency.

    Frequency is the slope of the count, so the noise rises by 20 dB a decade.
    """
    timing_psd = 2 * jitter_s**2 * cycles_per_edge / mean_hz
    return (2 * np.pi * hz * mean_hz) ** 2 * timing_psd
