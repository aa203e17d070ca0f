"""Finds R peaks as bursts in the QRS band that are much taller than the signal between them."""

import numpy as np

from hil.analysis.vitals.beats import FEWEST_BEATS, Array, Detections
from hil.analysis.vitals.bursts import find_bursts, shapes_at
from hil.analysis.vitals.evidence import NEARBY_BEATS, choose_beats, obvious_beats
from hil.analysis.vitals.series import likeness, row_tops, running_median
from hil.analysis.vitals.trace import Trace

# The envelope of Gaussian noise is Rayleigh: one peak in 60,000 is 4 times its median.
CLEAR_CONTRAST = 4.0
NOISE_CONTRAST = 3.0  # its tallest peaks, taken for beats, are typically 2.5 times
QUIET_CONTRAST = 8.0  # below this, an uneven rhythm may be the work of motion artefacts
MIN_CORRELATION = 0.5  # the least correlation between beats that stand clear of the noise
MIN_CORRELATION_IN_NOISE = 0.85  # and between those that do not
STEADY = 0.08  # the change from one interval to the next, as a log ratio, in a steady rhythm
ERRATIC = 0.5  # under half that of random events, ln 3; atrial fibrillation has about 0.25
LONGEST_GROUP = 3  # beats in a pattern that repeats, as in trigeminy


def find_r_peaks(trace: Trace) -> Detections | None:
    bursts = find_bursts(trace)
    obvious = obvious_beats(bursts)
    if len(obvious) < FEWEST_BEATS:
        return None
    kept = choose_beats(bursts, obvious)
    if len(kept) < FEWEST_BEATS:
        return None
    times_s, amplitudes, polarity = _extremes(trace, bursts.times_s[kept], bursts.clearer_hz)
    obvious_s = bursts.times_s[obvious]
    change = np.interp(times_s, obvious_s[1:], _interval_change(obvious_s))
    alike = _shape_correlation(shapes_at(trace, times_s, bursts.clearer_hz)[0])
    contrast = running_median(bursts.contrasts[:, obvious], NEARBY_BEATS).max(axis=0)
    contrast = np.interp(times_s, obvious_s, contrast)
    # Beats must stand clear of the noise, or be more alike and more regular than noise can be.
    convincing = (contrast > CLEAR_CONTRAST) & (alike > MIN_CORRELATION) & (change < ERRATIC)
    convincing |= (alike > MIN_CORRELATION_IN_NOISE) & (change < STEADY)
    credible = convincing | (contrast > NOISE_CONTRAST)
    sure = convincing & ((contrast > QUIET_CONTRAST) | (change < 2 * STEADY))
    return Detections(times_s, amplitudes, convincing, credible, sure, polarity)


def _interval_change(times_s: Array) -> Array:
    """The typical change from one interval to the next, or from one group of beats to the next."""
    logs = np.log(np.diff(times_s))
    typical = []
    for lag in range(1, min(LONGEST_GROUP, len(logs) - 1) + 1):
        changes = np.pad(np.abs(logs[lag:] - logs[:-lag]), (lag, 0), "reflect")
        typical.append(running_median(changes, 2 * NEARBY_BEATS + 1) * (1 if lag == 1 else 3))
    return np.asarray(np.min(typical, axis=0))


def _extremes(trace: Trace, times_s: Array, band_hz: float) -> tuple[Array, Array, int]:
    """The time and height of each complex's extreme, on the side that most of them point to."""
    steps = np.arange(-11, 13) - 0.5
    step_s = 1 / (14 * band_hz)
    rows = trace.means(times_s[:, None] + step_s * steps)
    rows = (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 4
    rows -= np.linspace(rows[:, 0], rows[:, -1], rows.shape[1], axis=1)
    up, down = rows.max(axis=1), -rows.min(axis=1)
    polarity = 1 if np.median(up - down) >= 0 else -1
    # An ectopic beat may point the other way and have next to nothing on the usual side.
    usual, other = (up, down) if polarity > 0 else (down, up)
    side = np.where(other > 3 * usual, -polarity, polarity)
    tops = row_tops(rows * side[:, None]) - rows.shape[1] // 2
    return times_s + tops * step_s, up + down, polarity


def _shape_correlation(shapes: Array) -> Array:
    """How well the shapes of nearby beats match the next, or the same beat of the next group."""
    matches = [likeness(shapes, lag) for lag in range(1, min(LONGEST_GROUP, len(shapes) // 2) + 1)]
    return np.asarray(np.max([running_median(row, NEARBY_BEATS) for row in matches], axis=0))
