"""Bursts in two neighbouring octaves of an ECG: every QRS complex, and much else.

A normal complex is clearest in the upper octave. A ventricular one may show only in the lower.
"""

from dataclasses import dataclass

import numpy as np

from hil.analysis.vitals.bands import BLOCK_S, CENTRES_HZ, MAX_CONTRAST, Bands
from hil.analysis.vitals.beats import Array
from hil.analysis.vitals.series import (
    TINY,
    detrended,
    normalised,
    peaks,
    row_medians,
    running_median,
    tallest_within,
    vertex,
)
from hil.analysis.vitals.trace import Trace

LEVEL_BLOCKS = 5
MIN_HEIGHT = 0.12
COMPLEX_CYCLES = 0.8  # peaks this close, in cycles of the lower octave, belong to one complex


@dataclass(frozen=True)
class Bursts:
    times_s: Array
    heights: Array  # in both octaves together, as fractions of the tallest bursts nearby
    envelopes: Array  # a row for the upper octave and one for the lower
    contrasts: Array  # the envelopes over their medians nearby
    shapes: Array  # a row for each burst
    steps: Array  # how far the baseline moves, as a fraction of the burst
    lower_hz: float
    clearer_hz: float


def find_bursts(trace: Trace) -> Bursts:
    bands = Bands(trace)
    clearer_hz = bands.clearest_hz()
    upper_hz = max(clearer_hz, CENTRES_HZ[1])
    lower_hz = upper_hz / 2
    envelopes, rate_hz = bands.envelopes(upper_hz, lower_hz)

    total = envelopes.shape[1]
    count = max(1, int(total / (BLOCK_S * rate_hz)))
    length = total // count
    blocks = envelopes[:, : count * length].reshape(2, count, length)
    levels = running_median(blocks.max(axis=2), LEVEL_BLOCKS).astype(float) + TINY
    # A block that is mostly a bridged gap is silent, and must not make its noise look like beats.
    floors = row_medians(blocks[:, :, ::2]).astype(float)
    floors = np.maximum(floors, running_median(floors, LEVEL_BLOCKS)) + TINY
    # Muscle noise spoils the upper octave and motion the lower, so each counts by its SNR.
    weights = np.minimum(levels / floors, MAX_CONTRAST) ** 2
    weights /= weights.sum(axis=0) * levels
    lengths = np.diff(length * np.arange(count), append=total)
    both = np.einsum("ij,ij->j", envelopes, np.repeat(weights.astype(np.float32), lengths, 1))

    at = peaks(both)
    at = at[both[at] > MIN_HEIGHT]
    reach_s = COMPLEX_CYCLES / lower_hz
    at = at[both[at] >= tallest_within(at / rate_hz, both[at], reach_s, reach_s)]
    times_s = (at + vertex(both[at - 1], both[at], both[at + 1])) / rate_hz
    tops = envelopes[:, at].astype(float) + TINY
    contrasts = tops / floors[:, np.minimum(at // length, count - 1)]
    shapes, steps = shapes_at(trace, times_s, lower_hz)
    return Bursts(times_s, both[at], tops, contrasts, shapes, steps, lower_hz, clearer_hz)


def shapes_at(trace: Trace, times_s: Array, band_hz: float) -> tuple[Array, Array]:
    """The slope over three of a band's cycles, as rows of unit length; and the baseline's step."""
    rows = trace.means(times_s[:, None] + np.linspace(-1.5, 1.5, 13) / band_hz)
    columns = rows.T.copy()  # short rows are slow to search
    steps = np.abs(columns[-1] - columns[0]) / (np.ptp(columns, axis=0) + TINY)
    return normalised(detrended(rows[:, 2:] - rows[:, :-2])), steps
