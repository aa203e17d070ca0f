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
from hil.analysis.vitals.series import (
    TINY,
    detrended,
    neighbourhoods,
    row_medians,
    running_median,
    window_starts,
)
from hil.analysis.vitals.trace import Trace

WORKING_HZ = 64.0  # the samples are averaged down to no less than this
WINDOW_S = 12.0
GRID_STEP = 0.015  # between the rates that are tried, as a fraction
LINE_STEPS = 3  # a line's power is averaged over this many steps to each side
FLOOR_SPAN = 0.6  # the floor under a line is the median within this fraction of its frequency,
FLOOR_SPAN_HZ = 1.2  # or within this, where that would be too few bins
FEWEST_BEATS_PER_BREATH = 3.3  # below this, breathing would be confused with a pulse's harmonics
SEPARATE_RATE = 1.5  # a rhythm this many times as fast as another can be told from it
RODENT_HZ = 4.2  # a slower pulse at twice an earlier rate may be a human tachycardia
RODENT_BREATH_HZ = 1.3  # slower breathing has enough beats to a breath
MOMENT_S = 1.5  # a pause in heavy breathing this long shows the pulse alone
NEARBY_WINDOWS = 15
LASTING = 0.25  # of the windows nearby
BREATH_HARMONICS = 6
PULSE_HARMONICS = 3
# Ratios of power.
FLOOR_MARGIN = 4.0  # noise seldom rises this far over its median,
CLEAR_MARGIN = 12.0  # and hardly ever this far
OWN_HARMONICS = 0.1  # of all that a rhythm's fundamental leaves
NEIGHBOUR_MARGIN = 2.0
BARE = 0.06  # of a line; all that is slower than it has less
TREMOR = 0.03  # of a slower rhythm's fundamental; a pulse under breathing has more
UNBROKEN = 0.05  # of a pulse's strongest quarter of a window; its weakest has more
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
    chosen = _past_breathing(rows, chosen, line, grid_hz, rate_hz)
    window = np.arange(len(chosen))
    prominence = line[window, chosen] / floor[window, chosen]
    pulse_hz = grid_hz[chosen]
    if len(pulse_hz) >= 3:
        smooth_hz = running_median(pulse_hz, 5)
        pulse_hz = np.where(np.abs(np.log(pulse_hz / smooth_hz)) < 0.35, pulse_hz, smooth_hz)
        prominence = running_median(prominence, 3)
    return Track((starts + length / 2) / rate_hz, pulse_hz, prominence)


def _past_breathing(
    rows: Array, slow: Indices, line: Array, grid_hz: Array, rate_hz: float
) -> Indices:
    """`slow`, except where it is a rodent's breathing, at a half or a third of the pulse's rate."""
    least = np.maximum(slow + _steps(SEPARATE_RATE), np.searchsorted(grid_hz, RODENT_HZ))
    fast = grid_hz[slow] > RODENT_BREATH_HZ
    if not fast.any():
        return slow
    bare, separate = np.zeros((2, len(slow)), dtype=np.intp)
    bare[fast] = _bare_pulse(rows[fast], grid_hz, rate_hz)
    separate[fast] = _separate_pulse(rows[fast], slow[fast], grid_hz, rate_hz)
    # A tremor is a separate rhythm too, but it passes.
    lasting = (
        neighbourhoods((separate >= least).astype(float), NEARBY_WINDOWS).mean(axis=1) >= LASTING
    )
    known = np.maximum(bare, separate * (lasting & (separate >= least)))
    # The pulse goes on in the next windows, where breathing may keep in step with it.
    onward = list(pairwise(range(len(slow))))
    for source, beside in onward + [pair[::-1] for pair in reversed(onward)]:
        if known[source] >= least[beside] > known[beside] and fast[beside]:
            first = known[source] - LINE_STEPS
            known[beside] = first + np.argmax(line[beside, first : first + 2 * LINE_STEPS + 1])
            if line[beside, known[beside]] < FAINT_HARMONIC * line[beside, slow[beside]]:
                known[beside] = 0
    return np.where(known >= least, known, slow)


def _bare_pulse(rows: Array, grid_hz: Array, rate_hz: float) -> Indices:
    """For each window, a rodent's pulse that has a moment with no slower rhythm under it, or 0."""
    length = min(round(MOMENT_S * rate_hz), rows.shape[1])
    moments = sliding_window_view(rows, length, axis=1)[:, :: length // 2]
    size = 1 << (3 * length // 2).bit_length()
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    power = np.abs(np.fft.rfft(detrended(moments) * np.hanning(length), size)) ** 2
    lobe_hz = 2 / MOMENT_S  # of the window
    power /= np.maximum(hz, lobe_hz) ** 2  # from the slope back to the signal
    top_hz = hz[np.argmax(power, axis=2)]
    above_hz = hz - top_hz[..., None]
    top = np.sum(power, axis=2, where=np.abs(above_hz) < lobe_hz)
    bare = np.sum(power, axis=2, where=above_hz < -lobe_hz) < BARE * top
    bare &= (top_hz > RODENT_HZ) & (top_hz < grid_hz[-1])
    return np.asarray(np.searchsorted(grid_hz, np.max(top_hz * bare, axis=1)))


def _separate_pulse(rows: Array, slow: Indices, grid_hz: Array, rate_hz: float) -> Indices:
    """For each window, a pulse that is left once the `slow` rhythm is taken out, or 0."""
    breaths = harmonics(rows, grid_hz[slow] / rate_hz, BREATH_HARMONICS)
    rest = rows - breaths.sum(axis=0)
    line, floor = _lines_and_floor(rest, grid_hz, rate_hz)
    line[np.arange(len(grid_hz)) < slow[:, None] + _steps(SEPARATE_RATE)] = TINY
    fast = np.array([_pulse(*pair) for pair in zip(line, floor, strict=True)])
    # A pulse whose rate varies leaves sidebands, but they have no harmonics of their own.
    waves = harmonics(rest, grid_hz[fast] / rate_hz, PULSE_HARMONICS)
    power = waves.var(axis=2)
    found = power[1:].sum(axis=0) > OWN_HARMONICS * (rest.var(axis=1) - power[0])
    # A tremor is faint beside a human pulse, or it passes. Heights are slopes over rates.
    found &= power[0] / grid_hz[fast] ** 2 > TREMOR * breaths[0].var(axis=1) / grid_hz[slow] ** 2
    quarters = [part.var(axis=1) for part in np.array_split(waves.sum(axis=0), 4, axis=1)]
    found &= np.min(quarters, axis=0) > UNBROKEN * np.max(quarters, axis=0)
    return np.where(found & (fast <= slow + _steps(FEWEST_BEATS_PER_BREATH)), fast, 0)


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
