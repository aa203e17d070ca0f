"""Noise as a power spectral density."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate
from hil.errors import InputError

Floats = NDArray[np.float64]

# Hann segments that overlap by half: neighbouring bins are correlated, which multiplies the
# variance of a sum over bins by 35/18, and neighbouring segments add a further 7% or so.
CORRELATION = 2.08


@dataclass(frozen=True)
class Density:
    """A one-sided power spectral density, in units squared per hertz."""

    frequencies_hz: Floats
    psd: Floats
    variance: Floats  # of each bin, as it counts in a sum over many bins

    def less(self, floor: Self) -> "Density":
        """With an instrument's own noise taken away. Single bins may then be negative."""
        psd, variance = (
            np.interp(self.frequencies_hz, floor.frequencies_hz, column)
            for column in (floor.psd, floor.variance)
        )
        return Density(self.frequencies_hz, self.psd - psd, self.variance + variance)

    def referred(self, gain: Floats | float) -> "Density":
        """At the input of an amplifier with this gain at each frequency."""
        return Density(self.frequencies_hz, self.psd / gain**2, self.variance / gain**4)

    def between(self, low_hz: float, high_hz: float) -> "Density":
        keep = (self.frequencies_hz >= low_hz) & (self.frequencies_hz < high_hz)
        return Density(self.frequencies_hz[keep], self.psd[keep], self.variance[keep])

    def joined(self, above: Self) -> "Density":
        return Density(
            np.concatenate((self.frequencies_hz, above.frequencies_hz)),
            np.concatenate((self.psd, above.psd)),
            np.concatenate((self.variance, above.variance)),
        )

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
        spread = COVERAGE * float(np.sqrt(widths_hz**2 @ self.variance))
        return Estimate(power**0.5, (power + spread) ** 0.5 - power**0.5)

    def flicker_corner_hz(self) -> Estimate:
        """Where 1/f noise equals white noise, from a fit of white·(1 + corner / f)."""
        terms = np.stack((np.ones_like(self.psd), 1 / self.frequencies_hz), axis=1)
        fitted = np.full(len(self.psd), np.abs(self.psd).mean())
        for _ in range(8):  # a bin scatters in proportion to its level, so weight by the fit
            weighted = terms / fitted[:, None]
            inverse = np.linalg.inv(weighted.T @ weighted)
            white, flicker = inverse @ weighted.T @ (self.psd / fitted)
            fitted = terms @ np.maximum([white, flicker], [1e-3 * fitted.min(), 0.0])
        if white <= 0:  # the ratio would be negative, and pass any upper limit
            note = "a lower bound: the noise falls throughout the band"
            return Estimate(float(self.frequencies_hz[-1]), 0.0, note)
        covariance = inverse * CORRELATION * np.var(self.psd / fitted)
        gradient = np.array([-flicker / white**2, 1 / white])
        return Estimate(
            float(flicker / white), COVERAGE * float(np.sqrt(gradient @ covariance @ gradient))
        )

    def smoothed(self, per_decade: int = 30) -> tuple[Floats, Floats]:
        """Frequencies and the root of the density, averaged in logarithmic bins for a plot."""
        _, bins = np.unique(
            np.floor(per_decade * np.log10(self.frequencies_hz)), return_inverse=True
        )
        hz, psd = (
            np.bincount(bins, y) / np.bincount(bins) for y in (self.frequencies_hz, self.psd)
        )
        return hz, np.sqrt(np.where(psd > 0, psd, np.nan))


def density(volts: Floats, rate_hz: float, resolution_hz: float) -> Density:
    """Welch's estimate of a record's noise density, without the bin at DC.

    SciPy's `welch` gives the same, but importing it would triple the time of `hil analyze noise`.
    """
    length = min(2 * round(rate_hz / resolution_hz / 2), len(volts))
    if length < 8:
        raise InputError(f"{length} samples are too few for a noise spectrum; record for longer")
    count = max(1, round(2 * len(volts) / length) - 1)
    window = np.hanning(length + 1)[:-1]
    power = np.zeros(length // 2 + 1)
    for start in np.linspace(0, len(volts) - length, count).astype(int):
        segment = volts[start : start + length]
        power += np.abs(np.fft.rfft((segment - np.average(segment, weights=window)) * window)) ** 2
    psd = 2 * power[1:] / (count * rate_hz * (window @ window))
    # A bin's own square overstates the square of its expectation by 1 / count.
    variance = CORRELATION * psd**2 / (count + 1)
    return Density(np.arange(1, len(psd) + 1, dtype=np.float64) * rate_hz / length, psd, variance)
