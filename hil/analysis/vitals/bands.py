"""The envelopes of an ECG in octave bands, and the band where its complexes stand out best."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hil.analysis.vitals.beats import Array
from hil.analysis.vitals.series import TINY, row_medians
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
HUMAN_HZ = 2.5  # in a slower heart, a ventricular beat has next to nothing above 20 Hz,
NARROW_COST = 0.6  # so the higher bands score this fraction


class Bands:
    """The spectra of overlapping frames, from which any band comes at a low sample rate."""

    def __init__(self, trace: Trace) -> None:
        length = _fast_length(BLOCKS * BLOCK_S * trace.rate_hz / (1 - 2 * MARGIN))
        margin = round(length * MARGIN)
        step = length - 2 * margin
        padding = (margin, margin + -len(trace.values) % step)
        rows = sliding_window_view(np.pad(trace.values, padding, mode="edge"), length)[::step]
        self._spectra = np.fft.rfft(rows)
        self._length = length
        self._step_s = step / trace.rate_hz
        self._trace = trace

    def clearest_hz(self) -> float:
        """The centre of the octave where the complexes stand out best."""
        highest_hz = max(HIGHEST_CENTRE * self._trace.rate_hz, CENTRES_HZ[0])
        last = max(0, len(self._spectra) - 2)  # the last frame may be nearly all padding
        surveyed = np.unique(np.linspace(0, last, SURVEYED_FRAMES).round().astype(np.intp))
        spectra = self._spectra[surveyed]
        return max(
            (hz for hz in CENTRES_HZ if hz <= highest_hz),
            key=lambda hz: self._score(self._rows(spectra, hz, hz), hz),
        )

    def envelopes(self, *centres_hz: float) -> tuple[Array, float]:
        """A row for each band, and the sample rate that they share."""
        rows = np.array([self._rows(self._spectra, hz, max(centres_hz)) for hz in centres_hz])
        rate_hz = rows.shape[2] / self._step_s
        count = math.ceil(self._trace.duration_s * rate_hz)
        return rows.reshape(len(rows), -1)[:, :count], rate_hz

    def _rows(self, spectra: NDArray[np.complex128], centre_hz: float, highest_hz: float) -> Array:
        """The envelope after a Mexican-hat filter: a row for each frame, without its margins."""
        length_s = self._length / self._trace.rate_hz
        length = _fast_length(4 * highest_hz * length_s)
        bins = min(round(3 * centre_hz * length_s), spectra.shape[1])
        squared = (np.arange(bins) / length_s / centre_hz) ** 2
        gain = squared * np.exp(1 - squared) * 2 * length / self._length
        padded = np.zeros((len(spectra), length), np.complex64)  # ifft is slower if it has to pad
        padded[:, :bins] = spectra[:, :bins] * gain
        analytic = np.fft.ifft(padded)
        margin = round(length * MARGIN)
        return np.abs(analytic[:, margin:-margin])

    def _score(self, rows: Array, centre_hz: float) -> float:
        """How clearly the beats stand out."""
        filled = self._trace.duration_s / self._step_s  # under 1 for a very short record
        tallest = rows.reshape(len(rows), BLOCKS, -1).max(axis=2)
        height = row_medians(tallest[:, : math.ceil(BLOCKS * filled)])
        rows = rows[:, : math.ceil(rows.shape[1] * filled)] / (height[:, None] + TINY)
        clutter = np.sort(rows)[:, int(CLUTTER * rows.shape[1])]
        inner = rows[:, 1:-1]
        tops = inner * ((inner > rows[:, :-2]) & (inner >= rows[:, 2:]))
        # Ambiguous peaks are T waves, or normal beats beside much taller ectopic ones.
        clear = np.sum(tops > AMBIGUOUS[1], axis=1)
        scores = np.sqrt(clear / np.maximum(np.sum(tops > AMBIGUOUS[0], axis=1), 1))
        scores *= OCTAVE_COST ** math.log2(centre_hz) / np.maximum(clutter, 1 / MAX_CONTRAST)
        beats_hz = np.median(clear) / min(self._step_s, self._trace.duration_s)
        narrow = centre_hz > CENTRES_HZ[1] and beats_hz < HUMAN_HZ
        return float(scores.mean()) * (NARROW_COST if narrow else 1)


def _fast_length(least: float) -> int:
    """A length that transforms quickly and divides into margins and blocks."""
    unit = max(32, 1 << max(0, math.floor(math.log2(least)) - 3))
    return unit * next(n for n in (8, 9, 10, 12, 15, 16) if n * unit >= least)
