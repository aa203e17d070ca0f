"""The envelope of an ECG in the octave where its QRS complexes stand out best."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hil.analysis.vitals.beats import Array, Indices
from hil.analysis.vitals.series import TINY, neighbourhoods, row_medians
from hil.analysis.vitals.trace import Trace

CENTRES_HZ = (10.0, 20.0, 40.0, 80.0, 160.0)  # a QRS complex lasts from 150 ms down to 5 ms
HIGHEST_CENTRE = 0.35  # of the sample rate
BLOCK_S = 2.0  # at least this long, so that a block holds a beat at 30 a minute
BLOCKS = 4  # to a frame, which is filtered in one transform
MARGIN = 1 / 16  # of a frame, thrown away at each end, where the transform wraps round
SURVEYED_FRAMES = 24
MAX_CONTRAST = 8.0  # a ratio of beat height to clutter above this scores no higher
OCTAVE_COST = 0.95  # favours the lowest of equally clear bands: wide beats have no power higher up
AMBIGUOUS = (0.2, 0.5)  # the range of ambiguous peaks, as fractions of the beats' height
CLUTTER = 0.7  # the quantile of an envelope that noise and T waves raise
KEEP_BAND = 0.7  # a stretch keeps the record's band if that scores this fraction of its best


@dataclass(frozen=True)
class Envelope:
    values: Array
    start_s: float
    rate_hz: float
    centre_hz: float


def envelopes(trace: Trace) -> Iterator[Envelope]:
    """Yield one envelope for each stretch that is best seen in one band; usually just one."""
    frames = _Frames(trace)
    centres_hz = [c for c in CENTRES_HZ if c <= HIGHEST_CENTRE * trace.rate_hz] or [CENTRES_HZ[0]]
    count = len(frames.spectra)
    last = max(0, count - 2)  # the last frame may be nearly all padding
    surveyed = np.unique(np.linspace(0, last, SURVEYED_FRAMES).round().astype(np.intp))
    scores = np.array([_score(frames, surveyed, centre_hz) for centre_hz in centres_hz])
    overall = np.argmax(scores.mean(axis=1))
    scores = np.array([row_medians(neighbourhoods(row, 3)) for row in scores])
    best = np.where(
        scores[overall] >= KEEP_BAND * scores.max(axis=0), overall, scores.argmax(axis=0)
    )
    band = best[np.interp(np.arange(count), surveyed, np.arange(len(best))).round().astype(int)]

    for run in np.split(np.arange(count), np.flatnonzero(np.diff(band)) + 1):
        centre_hz = centres_hz[band[run[0]]]
        rows = frames.envelope(run, centre_hz)
        rate_hz, start_s = rows.shape[1] / frames.step_s, run[0] * frames.step_s
        values = rows.ravel()[: math.ceil((trace.duration_s - start_s) * rate_hz)]
        yield Envelope(values, start_s, rate_hz, centre_hz)


def _score(frames: "_Frames", which: Indices, centre_hz: float) -> Array:
    """How clearly each frame's beats stand out."""
    rows = frames.envelope(which, centre_hz)
    filled = frames.duration_s / frames.step_s  # under 1 for a very short record
    tallest = rows.reshape(len(rows), BLOCKS, -1).max(axis=2)
    height = row_medians(tallest[:, : math.ceil(BLOCKS * filled)])
    rows = rows[:, : math.ceil(rows.shape[1] * filled)] / (height[:, None] + TINY)
    clutter = np.sort(rows)[:, int(CLUTTER * rows.shape[1])]
    inner = rows[:, 1:-1]
    tops = inner * ((inner > rows[:, :-2]) & (inner >= rows[:, 2:]))
    # Ambiguous peaks are T waves, or normal beats beside much taller ectopic ones.
    clear = np.sum(tops > AMBIGUOUS[1], axis=1) / np.maximum(np.sum(tops > AMBIGUOUS[0], axis=1), 1)
    return np.asarray(
        np.sqrt(clear) / np.maximum(clutter, 1 / MAX_CONTRAST) * OCTAVE_COST ** math.log2(centre_hz)
    )


class _Frames:
    """The spectra of overlapping frames, from which any band comes at a sample rate of its own."""

    def __init__(self, trace: Trace) -> None:
        length = _fast_length(BLOCKS * BLOCK_S * trace.rate_hz / (1 - 2 * MARGIN))
        margin = round(length * MARGIN)
        step = length - 2 * margin
        padding = (margin, margin + -len(trace.values) % step)
        rows = sliding_window_view(np.pad(trace.values, padding, mode="edge"), length)[::step]
        self.spectra = np.fft.rfft(rows)
        self.length_s = length / trace.rate_hz
        self.step_s = step / trace.rate_hz
        self.duration_s = trace.duration_s
        self._length = length

    def envelope(self, which: Indices, centre_hz: float) -> Array:
        """The envelope after a Mexican-hat filter: a row for each frame, without its margins."""
        length = _fast_length(4 * centre_hz * self.length_s)
        bins = min(round(3 * centre_hz * self.length_s), self.spectra.shape[1])
        squared = (np.arange(bins) / self.length_s / centre_hz) ** 2
        gain = squared * np.exp(1 - squared) * 2 * length / self._length
        analytic = np.fft.ifft((self.spectra[which, :bins] * gain).astype(np.complex64), length)
        margin = round(length * MARGIN)
        return np.abs(analytic[:, margin:-margin])


def _fast_length(least: float) -> int:
    """A length that transforms quickly and divides into margins and blocks."""
    unit = max(32, 1 << max(0, math.floor(math.log2(least)) - 3))
    return unit * next(n for n in (8, 9, 10, 12, 15, 16) if n * unit >= least)
