"""Sines of known frequency in a trace."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.fourier import Rotations, hann, quick_length
from hil.analysis.uncertainty import combined, term

Floats = NDArray[np.float64]

NEIGHBOURS = 24  # bins on either side of a tone that show the noise under it
LOBE_BINS = 2  # of the window; the fit has emptied them
LINE_OVER_MEDIAN = 10.0  # in power; noise gets there in one bin of a thousand
NOISE = "noise under the tone"


@dataclass(frozen=True)
class Sine:
    vpp: Estimate
    phase_rad: float  # of the cosine, at the first sample
    mean: float
    harmonics_vpp: tuple[Estimate, ...]  # from the second

    @property
    def thd(self) -> Estimate:
        """Rms of the harmonics over the fundamental."""
        total = math.hypot(*(each.value for each in self.harmonics_vpp))
        shares = (
            each.relative.times(each.value**2 / total) for each in self.harmonics_vpp if each.value
        )
        return Estimate(total, combined(*shares)) / self.vpp


@dataclass(frozen=True)
class Tones:
    vpp: list[Estimate]
    phases_rad: list[float]  # of the cosines, at the first sample
    mean: float


def fit_sine(
    volts: NDArray[np.float64], rate_hz: float, frequency_hz: float, *, highest_order: int = 1
) -> Sine:
    """Fits a sine of known frequency, and its harmonics, to a record."""
    found = fit_tones(volts, rate_hz, frequency_hz * np.arange(1, highest_order + 1))
    return Sine(found.vpp[0], found.phases_rad[0], found.mean, tuple(found.vpp[1:]))


def fit_tones(volts: NDArray[np.float64], rate_hz: float, frequencies_hz: ArrayLike) -> Tones:
    """Fits sines of known frequencies to a record, all at once.

    Least squares, with a straight line beside them to take up drift. The samples are weighted
    by a Hann window, so that a line a few bins away, such as the mains, hardly leaks in.
    """
    count, per_sample = len(volts), np.asarray(frequencies_hz, dtype=np.float64) / rate_hz
    sines, window, slope = len(per_sample), hann(count + 2)[1:-1], np.linspace(-1, 1, count)
    rotations = Rotations(per_sample, count)
    pairs = np.concatenate([np.add.outer(per_sample, sign * per_sample) for sign in (1, -1)])
    paired = Rotations(pairs.ravel(), count)

    def against_terms(samples: Floats) -> Floats:
        """The terms are the cosines, the sines, a constant and the slope."""
        sums = rotations.sums(samples)
        return np.concatenate((sums.real, sums.imag, [samples.sum(), samples @ slope]))

    def products(weight: Floats) -> Floats:
        """Of each pair of terms. Two sines multiply to their sum and difference frequencies."""
        up, down = paired.sums(weight).reshape(2, sines, sines) / 2
        found = np.block(
            [[(down + up).real, (up - down).imag], [(up + down).imag, (down - up).real]]
        )
        line = np.array([against_terms(weight), against_terms(weight * slope)])
        return np.block([[found, line[:, :-2].T], [line]])

    inverse, spread = np.linalg.inv(products(window)), products(window * window)
    weights = inverse @ against_terms(window * volts)
    phasors = weights[:sines] - 1j * weights[sines:-2]
    per_noise = np.diag(inverse @ spread @ inverse)  # each weight's variance

    # Noise is seldom white, so take its level from the residual near each tone.
    length = quick_length(count, longer=True)
    left = volts - rotations.wave(phasors) - weights[-2] - weights[-1] * slope
    residual = np.abs(np.fft.rfft(left * window, length)) ** 2
    tones = []
    for index, phasor in enumerate(phasors):
        power, leak = _around(residual, per_sample[index] * length)
        gain = (per_noise[index] + per_noise[sines + index]) / 2
        peak = combined(
            term(NOISE, COVERAGE * math.sqrt(gain * power / (window @ window))),
            term("lines near the tone", 2 * leak / window.sum()),
        )
        tones.append(Estimate(float(abs(phasor)), peak).scaled(2))
    return Tones(tones, np.angle(phasors).tolist(), float(weights[-2]))


def _around(power: NDArray[np.float64], centre: float) -> tuple[float, float]:
    """The mean power of the noise around a bin, and the most that lines there leak into it."""
    centre = min(centre, len(power) - 1)
    bins = np.arange(max(round(centre) - NEIGHBOURS, 1), round(centre) + NEIGHBOURS + 1)
    bins = bins[(np.abs(bins - centre) > LOBE_BINS) & (bins < len(power))]
    if not len(bins):
        return float(power.mean()), 0.0
    near, away = power[bins], np.abs(bins - centre)
    lines = near > LINE_OVER_MEDIAN * np.sort(near)[len(near) // 2]
    leaks = np.sqrt(near) / (np.pi * away * (away**2 - 1))  # the window's side lobes
    return float(near[~lines].mean()), float(leaks[lines].max(initial=0.0))
