"""Frequency, duty cycle, and rise and fall times of a trace, as a scope measures them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.edges import edges_s, frequency_hz
from hil.analysis.estimate import Estimate

Floats = NDArray[np.float64]

LEVEL_BINS = 20  # in each half of the swing
FLAT_SHARE = 0.45  # of a half's samples in three bins make a flat level; a sine has 0.35
HYSTERESIS = 0.5  # of the swing
REGULAR = 0.1  # of the usual period, by which the others may differ
FEWEST_SAMPLES = 4  # in a period; an edge needs half as many


@dataclass(frozen=True)
class Timing:
    """None for whatever the trace does not show."""

    frequency_hz: float | None = None
    frequency_uncertainty_hz: float | None = None
    duty: float | None = None
    rise_s: float | None = None  # 10% to 90%, the median of all edges
    fall_s: float | None = None


def timing(volts: Floats, rate_hz: float) -> Timing:
    if not np.ptp(volts):
        return Timing()
    middle = (volts.min() + volts.max()) / 2
    base, top = (
        -_flat_top(-volts[volts < middle], -middle),
        _flat_top(volts[volts >= middle], middle),
    )
    height = (volts - base) / (top - base)
    rising, falling = (edges_s(height, 1, 0.5, HYSTERESIS, rising=up) for up in (True, False))
    edges = max(rising, falling, key=len)
    periods = np.diff(edges)
    period = float(np.median(periods)) if len(periods) else 0.0
    # Noise crosses the middle too, but spends most of its time there.
    clean = np.mean(np.abs(height - 0.5) < 0.25) < 0.55
    if not clean:
        return Timing()
    rise_s, fall_s = _transition_s(height, rate_hz), _transition_s(1 - height, rate_hz)
    if period < FEWEST_SAMPLES or np.abs(periods - period).max() > max(REGULAR * period, 1):
        return Timing(rise_s=rise_s, fall_s=fall_s)
    frequency = frequency_hz(edges / rate_hz) if len(edges) > 2 else Estimate(rate_hz / period, 0)
    # An edge's time is uncertain by a fraction of a sample, even if the edges show no scatter.
    frequency = frequency.within(0.8 / (edges[-1] - edges[0]))
    duty = float(np.mean(height[int(edges[0]) + 1 : int(edges[-1]) + 1] > 0.5))
    return Timing(frequency.value, frequency.uncertainty, duty, rise_s, fall_s)


def _flat_top(upper: Floats, middle: float) -> float:
    """The level at which the trace rests, clear of overshoot; its peak if it never rests."""
    counts, edges = np.histogram(upper, LEVEL_BINS, (middle, upper.max()))
    mode = int(counts.argmax())
    near = upper[(upper >= edges[max(mode - 1, 0)]) & (upper <= edges[min(mode + 2, LEVEL_BINS)])]
    return float(np.median(near) if len(near) > FLAT_SHARE * len(upper) else upper.max())


def _transition_s(height: Floats, rate_hz: float) -> float | None:
    """From the last sample under 10% to the first over 90%, each placed between samples."""
    outside = np.flatnonzero((height <= 0.1) | (height >= 0.9))
    high = height[outside] > 0.5
    rises = np.flatnonzero(high[1:] & ~high[:-1])
    if not len(rises):
        return None
    left, arrived = outside[rises], outside[rises + 1]
    start = left + (0.1 - height[left]) / (height[left + 1] - height[left])
    end = arrived - (height[arrived] - 0.9) / (height[arrived] - height[arrived - 1])
    samples = float(np.median(end - start))
    return samples / rate_hz if samples >= FEWEST_SAMPLES / 2 else None
