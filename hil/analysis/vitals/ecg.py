"""Finds R peaks as bursts in the QRS band that are much taller than the signal between them."""

import numpy as np

from hil.analysis.vitals.bands import BLOCK_S, Envelope, envelopes
from hil.analysis.vitals.beats import FASTEST_HZ, FEWEST_BEATS, Array, Detections
from hil.analysis.vitals.sequence import choose, usual_intervals
from hil.analysis.vitals.series import (
    TINY,
    detrended,
    likeness,
    peaks,
    row_medians,
    row_tops,
    running_median,
)
from hil.analysis.vitals.trace import Trace

# Heights in the envelope, as fractions of the level of the beats nearby.
MIN_HEIGHT = 0.12
THRESHOLD_HEIGHT = 0.35
TALL_HEIGHT = 0.5
LEVEL_BLOCKS = 5
NEARBY_BEATS = 15
# The envelope of Gaussian noise is Rayleigh: one peak in 60,000 is 4 times its median.
CLEAR_CONTRAST = 4.0
NOISE_CONTRAST = 3.0  # its tallest peaks, taken for beats, are typically 2.5 times
MIN_CORRELATION = 0.5  # the least correlation between beats that stand clear of the noise
MIN_CORRELATION_IN_NOISE = 0.85  # and between those that do not
STEADY = 0.08  # the change from one interval to the next, as a log ratio, in a steady rhythm
ERRATIC = 0.5  # under half that of random events, ln 3; atrial fibrillation has about 0.25


def find_r_peaks(trace: Trace) -> Detections | None:
    found = np.hstack([_candidates(envelope) for envelope in envelopes(trace)])
    times_s, height, contrast, cycle_s = found
    tall_s = _tall_peaks(times_s, height, cycle_s)
    if len(tall_s) < FEWEST_BEATS:
        return None
    usual_s = np.interp(times_s, tall_s[1:], usual_intervals(tall_s, NEARBY_BEATS))
    phases = np.cumsum(np.diff(times_s, prepend=0) / np.maximum(usual_s, 1 / FASTEST_HZ))
    # In a clean stretch height outweighs rhythm, so that ectopic beats are kept.
    trust = np.clip(np.log2(contrast / height) - 1.5, 0.5, 3.0)
    evidence = trust * np.log2(np.minimum(height, 1) / THRESHOLD_HEIGHT)
    kept = choose(phases, evidence)
    if len(kept) < FEWEST_BEATS:
        return None
    times_s, contrast, cycle_s = times_s[kept], contrast[kept], cycle_s[kept]

    times_s, amplitudes, polarity = _extremes(trace, times_s, cycle_s)
    change = np.interp(times_s, tall_s[3:], _interval_change(tall_s))
    alike = _shape_correlation(trace, times_s, cycle_s)
    contrast = running_median(contrast, NEARBY_BEATS)
    # Beats must stand clear of the noise, or be more alike and more regular than noise can be.
    convincing = (contrast > CLEAR_CONTRAST) & (alike > MIN_CORRELATION) & (change < ERRATIC)
    convincing |= (alike > MIN_CORRELATION_IN_NOISE) & (change < STEADY)
    credible = convincing | (contrast > NOISE_CONTRAST)
    return Detections(times_s, amplitudes, convincing, credible, polarity)


def _candidates(envelope: Envelope) -> Array:
    """Rows of time, height over the beats' level, height over the noise, and the band's cycle."""
    values = envelope.values
    count = max(1, int(len(values) / (BLOCK_S * envelope.rate_hz)))
    length = len(values) // count
    blocks = values[: count * length].reshape(count, length)
    level = running_median(blocks.max(axis=1), LEVEL_BLOCKS) + TINY
    # A block that is mostly a bridged gap is silent, and must not make its noise look like beats.
    floor = row_medians(blocks[:, ::2])
    floor = np.maximum(floor, running_median(floor, LEVEL_BLOCKS)) + TINY

    at = peaks(values)
    block = np.minimum(at // length, count - 1)
    height, contrast = values[at] / level[block], values[at] / floor[block]
    keep = (height > MIN_HEIGHT) & ((contrast > 2) | (height > TALL_HEIGHT))
    times_s = envelope.start_s + at[keep] / envelope.rate_hz
    cycle_s = np.full(len(times_s), 1 / envelope.centre_hz)
    return np.array([times_s, height[keep], contrast[keep], cycle_s])


def _tall_peaks(times_s: Array, height: Array, cycle_s: Array) -> Array:
    """The times of tall peaks, one to a complex."""
    tall = height > TALL_HEIGHT
    times_s, height = times_s[tall], height[tall]
    close = np.diff(times_s) < np.maximum(1.5 * cycle_s[tall][1:], 0.6 / FASTEST_HZ)
    shadowed = np.zeros(len(times_s), dtype=bool)
    shadowed[1:] = close & (height[1:] <= height[:-1])
    shadowed[:-1] |= close & (height[:-1] < height[1:])
    return times_s[~shadowed]


def _interval_change(times_s: Array) -> Array:
    """The typical change from one interval to the next or, for bigeminy, to the next but one."""
    logs = np.log(np.diff(times_s))
    next_, skipping = np.abs(logs[2:] - logs[1:-1]), np.abs(logs[2:] - logs[:-2])
    span = 2 * NEARBY_BEATS + 1
    return np.minimum(running_median(next_, span), 3 * running_median(skipping, span))


def _extremes(trace: Trace, times_s: Array, cycle_s: Array) -> tuple[Array, Array, int]:
    """The time and height of each complex's extreme, on the side that most of them point to."""
    steps = np.arange(-11, 13) - 0.5
    step_s = cycle_s / 14
    rows = trace.means(times_s[:, None] + step_s[:, None] * steps)
    rows = (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 4
    rows -= np.linspace(rows[:, 0], rows[:, -1], rows.shape[1], axis=1)
    up, down = rows.max(axis=1), -rows.min(axis=1)
    polarity = 1 if np.median(up - down) >= 0 else -1
    # An ectopic beat may point the other way and have next to nothing on the usual side.
    usual, other = (up, down) if polarity > 0 else (down, up)
    side = np.where(other > 3 * usual, -polarity, polarity)
    tops = row_tops(rows * side[:, None]) - rows.shape[1] // 2
    return times_s + tops * step_s, up + down, polarity


def _shape_correlation(trace: Trace, times_s: Array, cycle_s: Array) -> Array:
    """How well the slopes of nearby beats match the next or, for bigeminy, the next but one."""
    edges_s = times_s[:, None] + cycle_s[:, None] * np.linspace(-1.5, 1.5, 13)
    means = trace.means(edges_s)
    shapes = detrended(means[:, 2:] - means[:, :-2])
    next_, skipping = (running_median(likeness(shapes, lag), NEARBY_BEATS) for lag in (1, 2))
    return np.maximum(next_, skipping)
