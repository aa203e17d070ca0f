"""Edges of a digital signal in an analogue trace."""

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate

Floats = NDArray[np.float64]


def edges_s(
    volts: Floats, rate_hz: float, level_v: float, hysteresis_v: float, *, rising: bool = True
) -> Floats:
    """Times from the first sample at which the trace crosses a level, between samples."""
    height = volts - level_v if rising else level_v - volts
    decided = np.flatnonzero(np.abs(height) > hysteresis_v / 2)
    high = height[decided] > 0
    arrivals = decided[1:][high[1:] & ~high[:-1]]
    crossings = np.flatnonzero((height[:-1] <= 0) & (height[1:] > 0))
    before = crossings[np.searchsorted(crossings, arrivals) - 1]
    times_s: Floats = (before + height[before] / (height[before] - height[before + 1])) / rate_hz
    return times_s


def frequency_hz(times_s: Floats) -> Estimate:
    """The frequency of three or more consecutive edges, from a line fitted to their times."""
    index = np.arange(len(times_s)) - (len(times_s) - 1) / 2
    period_s = float(index @ times_s / (index @ index))
    residual = times_s - times_s.mean() - period_s * index
    sigma_s = float(np.sqrt(residual @ residual / (len(times_s) - 2) / (index @ index)))
    return Estimate(1 / period_s, COVERAGE * sigma_s / period_s**2)
