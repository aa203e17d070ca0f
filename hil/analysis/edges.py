"""Edges of a digital signal in an analogue trace."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate, from_bound
from hil.analysis.uncertainty import combined, term

Floats = NDArray[np.float64]

EDGE_JITTER = "jitter of the edges"
UNRESOLVED = 0.8  # of its height within one step: the samples do not show where the edge was


@dataclass(frozen=True)
class LogicPulse:
    start_s: float  # from the first sample
    width_s: Estimate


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
    return Estimate(1 / period_s, term(EDGE_JITTER, COVERAGE * sigma_s / period_s**2))


def sampled_frequency_hz(times_s: Floats, rate_hz: float) -> Estimate:
    """The same for edges that are faster than the samples.

    If they keep in step with the samples they show no jitter, yet each is uncertain by one step.
    """
    return frequency_hz(times_s).within(term("scope time step", 1 / rate_hz / np.ptp(times_s)))


def logic_pulse(volts: Floats, rate_hz: float, level_v: float) -> LogicPulse | None:
    """The one positive pulse in a trace that rests at 0 V. None if there is not exactly one.

    The uncertainty of its width is the scope's part alone, with whatever the probe picks up.
    """
    rises_s, falls_s = (
        edges_s(volts, rate_hz, level_v, level_v / 2, rising=rising) for rising in (True, False)
    )
    if not (len(rises_s) == len(falls_s) == 1 and rises_s[0] < falls_s[0]):
        return None
    rise, fall = int(rises_s[0] * rate_hz), int(falls_s[0] * rate_hz)
    margin = (fall - rise) // 10
    top = volts[rise + 1 + margin : fall + 1 - margin]
    errors = []
    for at in rise, fall:
        step_v = abs(volts[at + 1] - volts[at])
        if step_v > UNRESOLVED * top.mean():
            errors.append(term("scope time step", from_bound(0.5)))
        errors.append(term("noise and pickup on the edges", COVERAGE * top.std() / step_v))
    width_s = Estimate(float(falls_s[0] - rises_s[0]), combined(*errors).times(1 / rate_hz))
    return LogicPulse(float(rises_s[0]), width_s)
