"""Windows for spectra."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Cosines = tuple[float, ...]  # of a sum of cosines; n of them give a main lobe of ±n bins

WINDOWS: dict[str, Cosines] = {
    "rectangular": (1.0,),
    "hann": (0.5, -0.5),
    "hamming": (0.54, -0.46),
    "blackman-harris": (0.35875, -0.48829, 0.14128, -0.01168),
}
HANN = WINDOWS["hann"]
# Albrecht's six terms of least side lobe, below -150 dB. Blackman-Harris leaks more than a
# 16-bit converter's noise.
STEEP: Cosines = (
    0.2935578950102797,
    -0.4519357723474506,
    0.2014164714263962,
    -0.04792610922105837,
    0.005026196426859393,
    -0.0001375555679558877,
)
TAPER = 0.03  # of the record, at each end of the flat window
FLAT_REACH_BINS = round(len(STEEP) / TAPER)  # beyond this it leaks no more than STEEP does


@lru_cache(maxsize=2)
def cosine_window(cosines: Cosines, count: int) -> Floats:
    """Periodic, with a mean square of one."""
    turn = np.cos(2 * np.pi / count * np.arange(count))
    window = np.polynomial.chebyshev.chebval(turn, cosines)
    return np.asarray(window / np.sqrt(window @ window / count))


@lru_cache(maxsize=2)
def flat_taper(count: int) -> tuple[Floats, float]:
    """The rising taper of the flat window (the integral of STEEP), and its mean square."""
    rise = np.cumsum(cosine_window(STEEP, round(TAPER * count)))
    rise /= rise[-1]
    return rise, 1 - 2 * float(len(rise) - rise @ rise) / count


@lru_cache
def kernel(cosines: Cosines) -> Floats:
    """Convolving a spectrum with this applies the window, with a mean square of one."""
    taps: Floats = np.array([*cosines[:0:-1], 2 * cosines[0], *cosines[1:]])
    return taps / float(np.sqrt(taps @ taps))


@lru_cache
def scatter(cosines: Cosines) -> float:
    """By how much the window multiplies the variance of a sum of noise bins."""
    overlaps = np.convolve(kernel(cosines), kernel(cosines))
    return float(overlaps @ overlaps)


def bin_powers(samples: Floats, cosines: Cosines | None = None) -> Floats:
    """The one-sided power spectrum, scaled so that the bins add up to the mean square."""
    count = len(samples)
    spectrum = np.fft.rfft(samples * cosine_window(cosines, count) if cosines else samples)
    powers = (spectrum.real**2 + spectrum.imag**2) * (2 / count**2)
    powers[[0] if count % 2 else [0, -1]] /= 2
    return powers


def strongest_cycles(samples: Floats, top_bin: int | None = None) -> float:
    """Cycles in the record of its strongest tone, from the ratio of Hann bins."""
    centred = samples - np.average(samples, weights=cosine_window(HANN, len(samples)))
    levels = np.sqrt(bin_powers(centred, HANN))
    peak = 1 + int(levels[1:][:top_bin].argmax())
    return hann_peak(levels, peak)


def hann_peak(levels: Floats, peak: int) -> float:
    """Where between bins a tone lies, from the magnitudes around its `peak` under a Hann window."""
    below, centre, above = [*levels[peak - 1 : peak + 2].tolist(), 0.0][:3]
    return peak + (float(2 * (above - below) / (below + 2 * centre + above)) if centre else 0.0)
