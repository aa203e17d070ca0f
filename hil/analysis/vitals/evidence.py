"""Which bursts of an ECG are beats: their height, contrast and shape weighed against the rhythm."""

import numpy as np

from hil.analysis.vitals.beats import FASTEST_HZ, FEWEST_BEATS, Array, Indices
from hil.analysis.vitals.bursts import Bursts, outlines, slopes
from hil.analysis.vitals.sequence import PAUSE_COST, choose, usual_intervals
from hil.analysis.vitals.series import TINY, neighbourhoods, running_median, tallest_within
from hil.analysis.vitals.trace import Trace

NEARBY_BEATS = 15
TEMPLATE_BEATS = 80
RHYTHM_BEATS = 61
# An obvious beat is tall or, like a normal beat among ventricular ones, small and clear of noise.
TALL_HEIGHT = 0.5
SMALL_HEIGHT = 0.2
SMALL_CONTRAST = 4.5
OBVIOUS_CYCLES = 3.2  # of the lower octave; its P and T waves lie within this
LEVEL_QUANTILE = 0.4  # of the obvious beats; under a half, so that bigeminy gives the smaller
BAZETT_S = 0.45  # the T wave ends this long after a beat, times the root of the interval,
QT_FRACTION = 0.65  # or by this fraction of the interval in a fast heart
REFRACTORY_QT = 0.62
# Evidence, on the scale of `sequence`. The weights are fitted to the development seeds of
# benchmarks/beats.py, and to records with blocked P waves, atrial flutter and white noise.
FULL_EVIDENCE = 1.0
LOW_COST = 0.45  # for each halving of the height, from the beats' level down,
FAINT_COST = 1.0  # and as well from FAINT_HEIGHT down, where P and flutter waves are
FAINT_HEIGHT = 0.35
T_WAVE_COST = 0.35  # for each halving from a sharper burst within a QT interval before it
NOISE_COST = 0.22  # for each halving of the contrast from FULL_CONTRAST
FULL_CONTRAST = 11.0
UNLIKE_COST = 0.4  # for no correlation with the beats nearby
STEP_COST = 0.3  # for a baseline that does not come back, as when an electrode moves
EARLY_COST = 0.45  # for an interval of half the usual one in a rhythm that is steady,
STEADY_CHANGE = 0.12  # which means intervals that differ from the next by less than this


def obvious_beats(bursts: Bursts) -> Indices:
    """The bursts that give the usual interval, height and shape. They need not be all the beats."""
    times_s, heights = bursts.times_s, bursts.heights
    tall = heights > TALL_HEIGHT
    if tall.sum() < FEWEST_BEATS:
        return np.flatnonzero(tall)
    small = (heights > SMALL_HEIGHT) & (bursts.contrasts.max(axis=0) > SMALL_CONTRAST)
    reach_s = np.minimum(_qt_s(_usual_s(times_s, times_s[tall])), OBVIOUS_CYCLES / bursts.lower_hz)
    alone = heights >= tallest_within(times_s, heights, reach_s, reach_s)
    return np.flatnonzero((tall | small) & alone)


def choose_beats(trace: Trace, bursts: Bursts, obvious: Indices) -> Indices:
    times_s, obvious_s = bursts.times_s, bursts.times_s[obvious]
    usual_s = _usual_s(times_s, obvious_s)
    qt_s = _qt_s(usual_s)
    evidence = FULL_EVIDENCE - _height_cost(bursts, obvious, qt_s)
    # No rhythm makes up for more than a pause costs, so the other bursts need no closer look.
    at = np.union1d(np.flatnonzero(evidence > -PAUSE_COST), obvious)
    rows = outlines(trace, times_s[at], bursts.lower_hz)
    evidence = evidence[at] - _shape_cost(rows, np.searchsorted(at, obvious))

    changes = running_median(np.abs(np.diff(np.log(np.diff(obvious_s)))), RHYTHM_BEATS)
    steady = np.interp(times_s[at], obvious_s[2:], STEADY_CHANGE / changes.clip(STEADY_CHANGE))
    phases = np.cumsum(np.diff(times_s, prepend=0) / usual_s)
    shortest = REFRACTORY_QT * qt_s / usual_s
    return at[choose(phases[at], evidence, shortest[at], EARLY_COST * steady)]


def _usual_s(times_s: Array, beats_s: Array) -> Array:
    usual_s = np.interp(times_s, beats_s[1:], usual_intervals(beats_s, NEARBY_BEATS))
    return np.maximum(usual_s, 1 / FASTEST_HZ)


def _qt_s(usual_s: Array) -> Array:
    return np.minimum(BAZETT_S * np.sqrt(usual_s), QT_FRACTION * usual_s)


def _halvings(ratio: Array) -> Array:
    return np.asarray(-np.log2(np.minimum(ratio, 1)))


def _height_cost(bursts: Bursts, obvious: Indices, qt_s: Array) -> Array:
    times_s, (upper, lower) = bursts.times_s, bursts.envelopes
    nearby = np.sort(neighbourhoods(lower[obvious], NEARBY_BEATS))
    levels = nearby[:, int(LEVEL_QUANTILE * nearby.shape[1])]
    heights = lower / np.interp(times_s, times_s[obvious], levels)
    return (
        LOW_COST * _halvings(heights)
        + FAINT_COST * _halvings(heights / FAINT_HEIGHT)
        + T_WAVE_COST * _halvings(upper / tallest_within(times_s, upper, qt_s, 0))
        + NOISE_COST * _halvings(bursts.contrasts.max(axis=0) / FULL_CONTRAST)
    )


def _shape_cost(rows: Array, obvious: Indices) -> Array:
    """`rows` are the bursts' outlines. The template follows the beats, whose shape can change."""
    shapes = slopes(rows)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + TINY
    sums = np.cumsum(np.pad(shapes[obvious], ((1, 0), (0, 0))), axis=0)
    middle, reach = np.searchsorted(obvious, np.arange(len(rows))), TEMPLATE_BEATS // 2
    templates = sums.take(middle + reach, 0, mode="clip") - sums.take(
        middle - reach, 0, mode="clip"
    )
    alike = np.einsum("ij,ij->i", shapes, templates) / (np.linalg.norm(templates, axis=1) + TINY)
    step = np.abs(rows[:, -1] - rows[:, 0]) / (np.ptp(rows, axis=1) + TINY)
    return np.asarray(UNLIKE_COST * (1 - np.maximum(alike, 0)) + STEP_COST * step**2)
