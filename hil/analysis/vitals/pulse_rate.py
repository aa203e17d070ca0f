"""The rough rate of a PPG's pulse as it changes, from the spectrum of its slope.

The slope favours the pulse over breathing, which is often taller but always slower.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hil.analysis.vitals.beats import FASTEST_HZ, SLOWEST_HZ, Array, Indices
from hil.analysis.vitals.harmonics import harmonics
from hil.analysis.vitals.series import TINY, detrended, row_medians, running_median, window_starts
from hil.analysis.vitals.trace import Trace

WORKING_HZ = 64.0  # the samples are averaged down to no less than this
WINDOW_S = 12.0
GRID_STEP = 0.015  # between the rates that are tried, as a fraction
LINE_STEPS = 3  # a line's power is averaged over this many steps to each side
FLOOR_SPAN = 0.6  # the floor under a line is the median within this fraction of its frequency,
FLOOR_SPAN_HZ = 1.2  # or within this, where that would be too few bins
FEWEST_BEATS_PER_BREATH = 3.3  # below this, breathing would be confused with a pulse's harmonics
SEPARATE_RATE = 1.5  # a rhythm this many times as fast as another can be told from it
RODENT_HZ = 3.5  # a slower pulse at twice an earlier rate may be a human tachycardia
BREATH_HARMONICS = 6
PULSE_HARMONICS = 3
# Ratios of power.
FLOOR_MARGIN = 4.0  # noise seldom rises this far over its median,
CLEAR_MARGIN = 12.0  # and hardly ever this far
SEPARATE_MARGIN = 30.0  # what an uneven pulse leaves beside its harmonics seldom does
OWN_HARMONICS = 0.1  # of all that a rhythm's fundamental leaves
NEIGHBOUR_MARGIN = 2.0
FADED = 0.1  # of a line in the next window
STRONG_HARMONIC = 0.25  # of the strongest line
FAINT_HARMONIC = 0.03
MIN_PULSE_POWER = 0.06  # the least power in the pulse's slope, relative to that of breathing


@dataclass(frozen=True)
class Track:
    times_s: Array
    pulse_hz: Array
    prominence: Array  # the pulse's power over the noise floor


def track_pulse(trace: Trace) -> Track:
    factor = max(1, int(trace.rate_hz / WORKING_HZ))
    rate_hz = trace.rate_hz / factor
    values = trace.values[: len(trace.values) // factor * factor].reshape(-1, factor).mean(axis=1)
    slope = np.diff(values)
    length = len(slope) if len(slope) < 1.25 * WINDOW_S * rate_hz else round(WINDOW_S * rate_hz)
    starts = window_starts(len(slope), length, most=len(slope))
    rows = detrended(sliding_window_view(slope, length)[starts])

    top_hz = min(FASTEST_HZ, 0.4 * rate_hz)
    grid_hz = np.exp(np.arange(np.log(SLOWEST_HZ), np.log(top_hz), GRID_STEP))
    line, floor = _lines_and_floor(rows, grid_hz, rate_hz)
    chosen = np.array([_pulse(*pair) for pair in zip(line, floor, strict=True)])
    faster = _faster_rhythm(rows, chosen, grid_hz, rate_hz)
    chosen = _continued(faster, chosen, line, grid_hz)
    window = np.arange(len(chosen))
    prominence = line[window, chosen] / floor[window, chosen]
    pulse_hz = grid_hz[chosen]
    if len(pulse_hz) >= 3:
        smooth_hz = running_median(pulse_hz, 5)
        pulse_hz = np.where(np.abs(np.log(pulse_hz / smooth_hz)) < 0.35, pulse_hz, smooth_hz)
        prominence = running_median(prominence, 3)
    return Track((starts + length / 2) / rate_hz, pulse_hz, prominence)


def _faster_rhythm(rows: Array, slow: Indices, grid_hz: Array, rate_hz: float) -> Indices:
    """For each window, a pulse that is left once the `slow` rhythm is taken out; else `slow`."""
    breaths = harmonics(rows, grid_hz[slow] / rate_hz, BREATH_HARMONICS).sum(axis=0)
    rest = rows - breaths
    line, floor = _lines_and_floor(rest, grid_hz, rate_hz)
    line[np.arange(len(grid_hz)) < slow[:, None] + _steps(SEPARATE_RATE)] = TINY
    fast = np.array([_pulse(*pair) for pair in zip(line, floor, strict=True)])
    window = np.arange(len(rows))
    found = line[window, fast] > SEPARATE_MARGIN * floor[window, fast]
    # A pulse whose rate varies leaves sidebands, but they have no harmonics of their own.
    power = harmonics(rest, grid_hz[fast] / rate_hz, PULSE_HARMONICS).var(axis=2)
    found &= power[1:].sum(axis=0) > OWN_HARMONICS * (rest.var(axis=1) - power[0])
    found &= power.sum(axis=0) > MIN_PULSE_POWER * breaths.var(axis=1)
    return np.where(found & (grid_hz[fast] > RODENT_HZ), fast, slow)


def _continued(fast: Indices, slow: Indices, line: Array, grid_hz: Array) -> Indices:
    """Follows a pulse into the next windows, where breathing may keep in step with it."""
    pulse, onward = fast.copy(), list(pairwise(range(len(fast))))
    for known, beside in onward + [pair[::-1] for pair in reversed(onward)]:
        at, breath = pulse[known], pulse[beside]
        if at - breath < _steps(SEPARATE_RATE) or grid_hz[at] < RODENT_HZ:
            continue
        if at != slow[known] or line[known, breath] < FADED * line[beside, breath]:
            at += np.argmax(line[beside, at - LINE_STEPS : at + LINE_STEPS + 1]) - LINE_STEPS
            if line[beside, at] > FAINT_HARMONIC * line[beside, breath]:
                pulse[beside] = at
    return pulse


def _lines_and_floor(rows: Array, grid_hz: Array, rate_hz: float) -> tuple[Array, Array]:
    """For each window and rate, the mean power close to the rate and the median around it."""
    size = 1 << (2 * rows.shape[1]).bit_length()
    power = np.abs(np.fft.rfft(rows * np.sqrt(np.hanning(rows.shape[1])), size)) ** 2
    if len(power) >= 3:
        padded = np.vstack([power[1:2], power, power[-2:-1]])
        power = (padded[:-2] + 2 * power + padded[2:]) / 4

    bin_hz = rate_hz / size
    last = power.shape[1] - 1
    sums = np.cumsum(power, axis=1)
    low = np.round(grid_hz * (1 - LINE_STEPS * GRID_STEP) / bin_hz).astype(int)
    high = np.round(grid_hz * (1 + LINE_STEPS * GRID_STEP) / bin_hz).astype(int)
    line = (sums[:, high] - sums[:, low - 1]) / (high - low + 1)

    knots_hz = grid_hz[::8]
    medians = []
    for hz in knots_hz:
        span_hz = max(FLOOR_SPAN * hz, FLOOR_SPAN_HZ)
        first = round(max(hz - span_hz, hz / 4) / bin_hz)
        medians.append(row_medians(power[:, first : min(round((hz + span_hz) / bin_hz), last) : 2]))
    floor = np.array([np.interp(grid_hz, knots_hz, row) for row in np.transpose(medians)])
    return line + TINY, floor + TINY


def _pulse(line: Array, floor: Array) -> int:
    """The index of the pulse's rate in the grid."""
    excess = line - FLOOR_MARGIN * floor
    best = int(np.argmax(excess if excess.max() > 0 else line / floor))
    # The harmonics of a slow pulse crowd together and raise the floor under the first few.
    best = _fundamental(line, floor, int(np.argmax(line[: best + 1])))

    # Harmonics weaken with their order. A much faster line that is stronger than those just below
    # it is therefore a separate rhythm: it is the pulse, and this line is breathing.
    first = best + _steps(FEWEST_BEATS_PER_BREATH)
    if first >= len(line):
        return best
    faster = first + int(np.argmax(excess[first:]))
    below = line[faster + _steps(0.5) : faster + _steps(0.87)].max()
    # A line is averaged over a width in proportion to its rate.
    width_ratio = math.exp((best - faster) * GRID_STEP)
    least = max(
        CLEAR_MARGIN * floor[faster],
        NEIGHBOUR_MARGIN * below,
        MIN_PULSE_POWER * width_ratio * line[best],
    )
    return faster if line[faster] > least else best


def _fundamental(line: Array, floor: Array, best: int) -> int:
    """The index of the fundamental. In a sharp or double pulse, `best` may be a harmonic."""

    def share(ratio: float) -> float:
        at = best + _steps(ratio)
        return float(max(line[max(at - 2, 0) : max(at + 3, 0)].tolist(), default=0.0) / line[best])

    for harmonic in (4, 3, 2):
        lower = [share(k / harmonic) for k in range(1, harmonic)]
        if min(lower) < FAINT_HARMONIC:
            continue
        lowest = max(0, best + _steps(1 / harmonic))
        # A harmonic of breathing has a stronger line somewhere below it.
        first = lower[0] * line[best] > line[: max(0, lowest + _steps(0.7))].max(initial=0.0)
        if first and min(lower) > STRONG_HARMONIC / (harmonic - 1):
            return lowest
        above = share(1 + 1 / harmonic)
        stands_out = first and lower[0] * line[best] > FLOOR_MARGIN * floor[lowest]
        if above > FAINT_HARMONIC and (
            stands_out or above > NEIGHBOUR_MARGIN * share(1 + 0.5 / harmonic)
        ):
            return lowest
    return best


def _steps(ratio: float) -> int:
    return round(math.log(ratio) / GRID_STEP)
