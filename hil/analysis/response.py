"""Gain against frequency, read without assuming the filter's shape."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import Estimate
from hil.analysis.uncertainty import Uncertainty, combined, term

Floats = NDArray[np.float64]

HALF_POWER = math.sqrt(0.5)
SEARCH_POINTS = 4000
SWEEP = "scatter of the swept gains"


class Response:
    """Measured gains, joined by a spline on logarithmic axes."""

    def __init__(self, gains: Mapping[float, Estimate]) -> None:
        from scipy.interpolate import CubicSpline

        self.points = dict(sorted(gains.items()))
        self.frequencies_hz = np.array(list(self.points))
        self.gains = np.array([gain.value for gain in self.points.values()])
        self._scatter = np.array([gain.uncertainty for gain in self.points.values()]) / self.gains
        self._spline = CubicSpline(np.log(self.frequencies_hz), np.log(self.gains))

    def at(self, frequencies_hz: Floats) -> Floats:
        return np.asarray(np.exp(self._spline(np.log(frequencies_hz))))

    def scatter_at(self, frequency_hz: float) -> Uncertainty:
        """Relative uncertainty of the gain there."""
        return term(SWEEP, np.interp(frequency_hz, self.frequencies_hz, self._scatter))

    def variants(self) -> Iterator["Response"]:
        """One for each measured gain, in which that gain is higher by its uncertainty."""
        for hz, gain in self.points.items():
            yield Response(self.points | {hz: replace(gain, value=gain.value + gain.uncertainty)})

    def corner_hz(self, side: Literal["low", "high"], midband_hz: float) -> Estimate | None:
        """Where the gain is 3 dB below that at `midband_hz`; None if the sweep ends before."""
        end_hz = self.frequencies_hz[0 if side == "low" else -1]
        log_hz = np.linspace(math.log(midband_hz), math.log(end_hz), SEARCH_POINTS)
        log_gain = self._spline(log_hz)
        level = log_gain[0] + math.log(HALF_POWER)
        below = np.flatnonzero(log_gain < level)
        if not len(below):
            return None
        around = [below[0], below[0] - 1]
        corner = float(np.interp(level, log_gain[around], log_hz[around]))
        hz = math.exp(corner)
        scatter = combined(self._nearest(hz).relative.times(-1), self._nearest(midband_hz).relative)
        return Estimate(hz, scatter.times(hz / float(self._spline(corner, 1))))

    def _nearest(self, frequency_hz: float) -> Estimate:
        return self.points[min(self.points, key=lambda hz: abs(math.log(hz / frequency_hz)))]
