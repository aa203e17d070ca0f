"""Which bursts of an ECG are beats: their height, contrast and shape weighed against the rhythm."""

import numpy as np

from hil.analysis.vitals.beats import FASTEST_HZ, FEWEST_BEATS, Array, Indices
from hil.analysis.vitals.bursts import Bursts
from hil.analysis.vitals.sequence import choose, usual_intervals
from hil.analysis.vitals.series import neighbourhoods, normalised, running_median, tallest_within

RUN_BEATS = 5
RUN_CHANGE = 0.15  # from one interval to the next, as a log ratio
NEARBY_BEATS = 15
TEMPLATE_BEATS = 80
RHYTHM_BEATS = 61
# An obvious beat is tall or, like a normal beat among ventricular ones, small and clear of noise.
TALL_HEIGHT = 0.5
SMALL_HEIGHT = 0.2
SMALL_CONTRAST = 4.5
T_WAVE_SHARPNESS = 0.25
OBVIOUS_CYCLES = 2.8  # of the lower octave; no burst within this is taller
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
T_WAVE_COST = 0.35  # for each halving of the sharpness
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
    qt_s = _qt_s(_usual_s(times_s, times_s[tall]))
    small &= _sharpness(bursts, qt_s) > T_WAVE_SHARPNESS
    reach_s = np.minimum(qt_s, OBVIOUS_CYCLES / bursts.lower_hz)
    alone = heights >= tallest_within(times_s, heights, reach_s, reach_s)
    return np.flatnonzero((tall | small) & alone)


def choose_beats(bursts: Bursts, obvious: Indices) -> Indices:
    times_s, obvious_s = bursts.times_s, bursts.times_s[obvious]
    usual_s = _usual_s(times_s, obvious_s)
    qt_s = _qt_s(usual_s)
    evidence = FULL_EVIDENCE - _height_cost(bursts, obvious, qt_s) - _shape_cost(bursts, obvious)
    changes = running_median(np.abs(np.diff(np.log(np.diff(obvious_s)))), RHYTHM_BEATS)
    steady = np.interp(times_s, obvious_s[2:], STEADY_CHANGE / changes.clip(STEADY_CHANGE))
    usual_s = usual_s * _haste(times_s, obvious_s, usual_s[obvious])
    phases = np.cumsum(np.diff(times_s, prepend=0) / usual_s)
    return choose(phases, evidence, REFRACTORY_QT * qt_s / usual_s, EARLY_COST * steady)


def _usual_s(times_s: Array, beats_s: Array) -> Array:
    usual_s = np.interp(times_s, beats_s[1:], usual_intervals(beats_s, NEARBY_BEATS))
    return np.maximum(usual_s, 1 / FASTEST_HZ)


def _haste(times_s: Array, beats_s: Array, usual_s: Array) -> Array:
    """The interval over the usual one in a steady run of fast beats, and 1 elsewhere."""
    ratios = np.diff(beats_s) / usual_s[1:]
    steady = running_median(np.abs(np.diff(np.log(ratios), prepend=0)), RUN_BEATS) < RUN_CHANGE
    ratios = np.where(steady, running_median(np.minimum(ratios, 1), RUN_BEATS), 1)
    return np.interp(times_s, (beats_s[1:] + beats_s[:-1]) / 2, ratios)


def _qt_s(usual_s: Array) -> Array:
    return np.minimum(BAZETT_S * np.sqrt(usual_s), QT_FRACTION * usual_s)


def _sharpness(bursts: Bursts, qt_s: Array) -> Array:
    """Height in the upper octave over the greatest in the QT interval before. A T wave's is low."""
    upper = bursts.envelopes[0]
    return np.asarray(upper / tallest_within(bursts.times_s, upper, qt_s, 0))


def _halvings(ratio: Array) -> Array:
    return np.asarray(-np.log2(np.minimum(ratio, 1)))


def _height_cost(bursts: Bursts, obvious: Indices, qt_s: Array) -> Array:
    times_s, lower = bursts.times_s, bursts.envelopes[1]
    nearby = np.sort(neighbourhoods(lower[obvious], NEARBY_BEATS))
    levels = nearby[:, int(LEVEL_QUANTILE * nearby.shape[1])]
    heights = lower / np.interp(times_s, times_s[obvious], levels)
    return (
        LOW_COST * _halvings(heights)
        + FAINT_COST * _halvings(heights / FAINT_HEIGHT)
        + T_WAVE_COST * _halvings(_sharpness(bursts, qt_s))
        + NOISE_COST * _halvings(bursts.contrasts.max(axis=0) / FULL_CONTRAST)
    )


def _shape_cost(bursts: Bursts, obvious: Indices) -> Array:
    """The template is the mean of the beats nearby, because their shape changes with posture."""
    sums = np.cumsum(np.pad(bursts.shapes[obvious], ((1, 0), (0, 0))), axis=0)
    middle, reach = np.searchsorted(obvious, np.arange(len(bursts.shapes))), TEMPLATE_BEATS // 2
    first, last = (sums.take(middle + side, axis=0, mode="clip") for side in (-reach, reach))
    alike = np.einsum("ij,ij->i", bursts.shapes, normalised(last - first))
    return np.asarray(UNLIKE_COST * (1 - np.maximum(alike, 0)) + STEP_COST * bursts.steps**2)
