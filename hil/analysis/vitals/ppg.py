"""Pulses: the steepest rise in each cycle of a PPG, on a time axis counted in beats."""

import math

import numpy as np

from hil.analysis.vitals.beats import FEWEST_BEATS, Array, Detections, Indices
from hil.analysis.vitals.pulse_rate import track_pulse
from hil.analysis.vitals.sequence import choose
from hil.analysis.vitals.series import (
    TINY,
    detrended,
    likeness,
    neighbourhoods,
    peaks,
    row_tops,
    running_median,
    vertex,
)
from hil.analysis.vitals.trace import Trace

STEPS = 32  # to a beat
# Widths of Gaussian filters, in beats.
SMOOTHING = 0.045  # passes three harmonics
BASELINE = 0.35  # takes out most of what is slower than half the pulse
TRACKING = 1.3  # follows the fundamental alone
THRESHOLD = 0.4  # of its neighbours' slope; a rise this steep is as likely a pulse as not
MIN_SKEW = 0.1  # a wave with less skew than this is taken to point up
SLIP = 0.15  # pulses whose spacing is off the tracked rate by this fraction are in doubt
SLIP_BEATS = 9
NEARBY_BEATS = 15
MIN_CORRELATION = 0.85  # correlation between neighbouring pulses; noise reaches about 0.6
CHANCE_MARGIN = 5.0  # divided by the number of pulses: what chance adds to arctanh(correlation)
MIN_PROMINENCE = 14.0  # a pulse's power over the floor around it, for pulses lost in noise


def find_pulses(trace: Trace) -> Detections | None:
    track = track_pulse(trace)
    knots_s = np.linspace(0, trace.duration_s, int(4 * trace.duration_s) + 2)
    knots_s -= 0.5 / trace.rate_hz
    phases = np.cumsum(np.interp(knots_s, track.times_s, track.pulse_hz)) * np.diff(knots_s)[0]
    edges_s = np.interp(np.arange(phases[0], phases[-1], 1 / STEPS), phases, knots_s)
    if len(edges_s) < (FEWEST_BEATS - 1) * STEPS:
        return None
    fine = trace.finer(math.ceil(STEPS * np.median(track.pulse_hz) / trace.rate_hz))
    slope = np.diff(fine.means(edges_s))  # each at an inner edge
    sharp = _filtered(slope, _gaussian(SMOOTHING))
    rise = sharp - _filtered(sharp, _gaussian(BASELINE))
    polarity = _polarity(_pairs(rise))
    at = _steepest(polarity * rise)
    if len(at) < FEWEST_BEATS:
        return None

    def seconds(steps: Array) -> Array:
        return np.asarray(np.interp(steps, np.arange(len(slope)), edges_s[1:-1]))

    alike = running_median(likeness(_cycles(rise, at)), NEARBY_BEATS)
    timing_s = 0.0
    if np.mean(alike > MIN_CORRELATION) >= 0.4:
        steps = at + row_tops(_around(polarity * sharp, at, -3, 4)) - 3
    else:
        steps, polarity = _tracked(rise)
        if len(steps) < FEWEST_BEATS:
            return None
        at, alike = steps.round().astype(np.intp), np.zeros(len(steps))
        timing_s = float(np.median(0.25 / track.pulse_hz / np.sqrt(track.prominence + 1)))
    times_s = seconds(steps)
    prominence = np.interp(times_s, track.times_s, track.prominence)
    # The fewer the pulses, the more alike chance can make them.
    identical = np.tanh(np.arctanh(MIN_CORRELATION) + CHANCE_MARGIN / min(len(at), NEARBY_BEATS))
    convincing = (alike > identical) | (prominence > MIN_PROMINENCE)
    credible = (alike > MIN_CORRELATION) | (prominence > MIN_PROMINENCE / 2)
    waves = np.cumsum(_around(polarity * rise, at, -STEPS // 4, STEPS // 4), axis=1)
    spacing = neighbourhoods(np.gradient(steps), SLIP_BEATS).mean(axis=1) / STEPS
    sure = convincing & (np.abs(spacing - 1) < SLIP)
    amplitudes = np.ptp(waves, axis=1)
    return Detections(times_s, amplitudes, convincing, credible, sure, polarity, timing_s)


def _gaussian(width_beats: float) -> Array:
    reach = round(3.5 * width_beats * STEPS)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (width_beats * STEPS)) ** 2)
    return np.asarray(kernel / kernel.sum())


def _filtered(values: Array, kernel: Array) -> Array:
    return np.convolve(values, kernel)[len(kernel) // 2 :][: len(values)]


def _around(values: Array, at: Indices, first: int, last: int) -> Array:
    return values.take(at[:, None] + np.arange(first, last), mode="clip")


def _cycles(rise: Array, at: Indices) -> Array:
    return detrended(_around(rise, at, -STEPS // 4, 5 * STEPS // 8))


def _pairs(rise: Array) -> Array:
    """Blocks of two beats, each of which holds a pulse even in an uneven rhythm."""
    return rise[: len(rise) // (2 * STEPS) * 2 * STEPS].reshape(-1, 2 * STEPS)


def _polarity(rises: Array) -> int:
    """A pulse rises faster than it falls, and its crest is narrower than its trough."""
    skew = 0.0
    for rows in rises, detrended(np.cumsum(rises, axis=1)):
        skew += float(np.median(np.mean(rows**2 * rows, axis=1) / (rows.std(axis=1) ** 3 + TINY)))
    return -1 if skew < -MIN_SKEW else 1


def _steepest(rise: Array) -> Indices:
    level = running_median(_pairs(rise).max(axis=1), 5)
    at = peaks(rise)
    height = rise[at] / (np.abs(level[np.minimum(at // (2 * STEPS), len(level) - 1)]) + TINY)
    at, height = at[height > THRESHOLD / 4], height[height > THRESHOLD / 4]
    return at[choose(at / STEPS, np.log2(np.minimum(height, 1) / THRESHOLD))] if len(at) else at


def _tracked(rise: Array) -> tuple[Array, int]:
    """For pulses lost in noise: peaks of the fundamental, moved to the mean steepest rise."""
    window = _gaussian(TRACKING)
    wave = np.cos(2 * np.pi * (np.arange(len(window)) - len(window) // 2) / STEPS)
    tone = _filtered(rise, window * wave)
    at = peaks(tone)
    if len(at) < FEWEST_BEATS:
        return np.empty(0), 1
    mean = _around(rise, at, -STEPS // 4, STEPS).mean(axis=0)
    polarity = _polarity(np.tile(mean[:STEPS] - mean[:STEPS].mean(), (1, 4)))
    shift = row_tops(polarity * mean[None])[0] - STEPS // 4
    steps = at + vertex(tone[at - 1], tone[at], tone[at + 1]) + shift
    # Within a beat of either end the filter sees one side only, and the times are pulled.
    return steps[(steps > STEPS / 2) & (steps < len(rise) - STEPS / 2)], polarity
