"""Noise as a power spectral density."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.fourier import hann, quick_length
from hil.analysis.lines import CORRELATION, Line, remove_lines
from hil.analysis.uncertainty import combined, term
from hil.errors import InputError

Floats = NDArray[np.float64]

RECORD = "length of the noise record"


@dataclass(frozen=True)
class Density:
    """A one-sided power spectral density, in units squared per hertz."""

    frequencies_hz: Floats
    psd: Floats
    variance: Floats  # of each bin, as it counts in a sum over many bins
    lines: tuple[Line, ...] = ()  # that have been taken out of it
    averages: int = 0  # periodograms in each bin; 0 where there are no lines left to look for

    def without_lines(self) -> "Density":
        """With narrow lines, such as the mains, replaced by the noise beside them."""
        if not self.averages:
            return self
        psd, lines = remove_lines(self.frequencies_hz, self.psd, self.averages)
        return Density(self.frequencies_hz, psd, _variance(psd, self.averages), lines)

    def less(self, floor: "Density") -> "Density":
        """With an instrument's own noise taken away. Single bins may then be negative."""
        psd, variance = (
            np.interp(self.frequencies_hz, floor.frequencies_hz, column)
            for column in (floor.psd, floor.variance)
        )
        # The floor's lines were never in this record, but what they hid is in doubt here too.
        lines = self.lines + tuple(replace(line, rms=0.0) for line in floor.lines)
        return Density(self.frequencies_hz, self.psd - psd, self.variance + variance, lines)

    def referred(self, gain: Floats | float) -> "Density":
        """At the input of an amplifier with this gain at each frequency."""
        hz = self.frequencies_hz
        gains = np.interp(
            [line.frequency_hz for line in self.lines], hz, np.broadcast_to(np.abs(gain), hz.shape)
        )
        lines = tuple(
            replace(line, rms=line.rms / at, doubt=line.doubt / at**2)
            for line, at in zip(self.lines, gains.tolist(), strict=True)
        )
        return replace(self, psd=self.psd / gain**2, variance=self.variance / gain**4, lines=lines)

    def between(self, low_hz: float, high_hz: float) -> "Density":
        hz = self.frequencies_hz
        keep = (hz >= low_hz) & (hz < high_hz)
        lines = tuple(line for line in self.lines if _overlap_hz(line, low_hz, high_hz))
        return Density(hz[keep], self.psd[keep], self.variance[keep], lines, self.averages)

    def joined(self, above: Self) -> "Density":
        return Density(
            np.concatenate((self.frequencies_hz, above.frequencies_hz)),
            np.concatenate((self.psd, above.psd)),
            np.concatenate((self.variance, above.variance)),
            self.lines + above.lines,
        )

    def hidden(self, low_hz: float, high_hz: float) -> float:
        """The share of a band that lay under lines."""
        return sum(_overlap_hz(line, low_hz, high_hz) for line in self.lines) / (high_hz - low_hz)

    def rms(self, low_hz: float, high_hz: float) -> Estimate:
        hz = self.frequencies_hz
        edges = np.concatenate(
            ([1.5 * hz[0] - hz[1] / 2], (hz[1:] + hz[:-1]) / 2, [1.5 * hz[-1] - hz[-2] / 2])
        )
        if not edges[0] <= low_hz < high_hz <= edges[-1]:
            raise InputError(
                f"the record covers {edges[0]:.4g} to {edges[-1]:.4g} Hz, not {low_hz:g} to "
                f"{high_hz:g} Hz; narrow the band, or record for longer or faster"
            )
        widths_hz = np.diff(np.clip(edges, low_hz, high_hz))
        power = max(float(widths_hz @ self.psd), 0.0)
        scatter = math.sqrt(widths_hz**2 @ self.variance)
        doubts = (
            line.doubt * _overlap_hz(line, low_hz, high_hz) / (line.high_hz - line.low_hz)
            for line in self.lines
        )
        spread = combined(
            term(RECORD, COVERAGE * scatter),
            term("noise under the removed lines", COVERAGE * math.hypot(*doubts)),
        )
        # Not the derivative of the root, which is infinite where the power is lost in the floor.
        across = math.sqrt(power + spread) + math.sqrt(power)
        return Estimate(math.sqrt(power), spread.times(1 / across if across else 0.0))

    def flicker_corner_hz(self) -> Estimate:
        """Where 1/f noise equals white noise, from a fit of white·(1 + corner / f)."""
        seen = np.ones(len(self.psd), dtype=np.bool_)
        for line in self.lines:
            seen &= (self.frequencies_hz < line.low_hz) | (self.frequencies_hz > line.high_hz)
        psd = self.psd[seen]
        terms = np.stack((np.ones_like(psd), 1 / self.frequencies_hz[seen]), axis=1)
        fitted = np.full(len(psd), np.abs(psd).mean())
        for _ in range(8):  # a bin scatters in proportion to its level, so weight by the fit
            weighted = terms / fitted[:, None]
            inverse = np.linalg.inv(weighted.T @ weighted)
            white, flicker = inverse @ weighted.T @ (psd / fitted)
            fitted = terms @ np.maximum([white, flicker], [1e-3 * fitted.min(), 0.0])
        if white <= 0:  # the ratio would be negative, and pass any upper limit
            note = "a lower bound: the noise falls throughout the band"
            return Estimate(float(self.frequencies_hz[-1]), 0.0, note)
        covariance = inverse * CORRELATION * np.var(psd / fitted)
        gradient = np.array([-flicker / white**2, 1 / white])
        sigma = math.sqrt(gradient @ covariance @ gradient)
        return Estimate(float(flicker / white), term(RECORD, COVERAGE * sigma))

    def smoothed(self, per_decade: int = 30) -> tuple[Floats, Floats]:
        """Frequencies and the root of the density, averaged in logarithmic bins for a plot."""
        return self.smoothed_with_scatter(per_decade)[:2]

    def smoothed_with_scatter(self, per_decade: int = 30) -> tuple[Floats, Floats, Floats]:
        """The same, and the uncertainty that the length of the record leaves in each root."""
        _, bins = np.unique(
            np.floor(per_decade * np.log10(self.frequencies_hz)), return_inverse=True
        )
        counts, columns = np.bincount(bins), (self.frequencies_hz, self.psd, self.variance)
        hz, psd, variance = (np.bincount(bins, column) / counts for column in columns)
        root = np.sqrt(np.where(psd > 0, psd, np.nan))
        return hz, root, COVERAGE * np.sqrt(variance / counts) / (2 * root)


def density(volts: Floats, rate_hz: float, resolution_hz: float) -> Density:
    """Welch's estimate of a record's noise density, without the bin at DC.

    SciPy's `welch` gives the same, but importing it would triple the time of `hil analyze noise`.
    """
    length = quick_length(min(2 * round(rate_hz / resolution_hz / 2), len(volts)), longer=False)
    if length < 8:
        raise InputError(f"{length} samples are too few for a noise spectrum; record for longer")
    count = max(1, round(2 * len(volts) / length) - 1)
    window = hann(length + 1)[:-1]
    power = np.zeros(length // 2 + 1)
    for start in np.linspace(0, len(volts) - length, count).astype(int):
        segment = volts[start : start + length]
        power += np.abs(np.fft.rfft((segment - segment @ window / window.sum()) * window)) ** 2
    psd = 2 * power[1:] / (count * rate_hz * (window @ window))
    hz = np.arange(1, len(psd) + 1, dtype=np.float64) * rate_hz / length
    return Density(hz, psd, _variance(psd, count), averages=count)


def pooled(densities: Sequence[Density]) -> Density:
    """Of several records with the same length and rate, before their lines are taken out."""
    psd = np.mean([each.psd for each in densities], axis=0)
    count = sum(each.averages for each in densities)
    return Density(densities[0].frequencies_hz, psd, _variance(psd, count), averages=count)


def _variance(psd: Floats, averages: int) -> Floats:
    # A bin's own square overstates the square of its expectation by 1 / averages.
    return CORRELATION * psd**2 / (averages + 1)


def _overlap_hz(line: Line, low_hz: float, high_hz: float) -> float:
    return max(min(line.high_hz, high_hz) - max(line.low_hz, low_hz), 0.0)
