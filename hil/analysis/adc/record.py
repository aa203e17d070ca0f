"""Checks on a converter's record, and the powers of its tone, harmonics and noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

HIGHEST_ORDER = 10  # harmonics counted as distortion, as in IEEE 1241
CLOSE_BINS = 7.5  # from the tone or DC: their lobes, or a fit of their drift, take in a spur
SLIGHT = 0.002  # of the noise, or 0.01 dB
FEWEST_SAMPLES = 128
FEWEST_CLIPPED = 4  # fewer samples than this may share the extreme value by chance
MAGNITUDES = (1e-30, 1e30)  # fourth powers must stay within floating point


class ClippedError(InputError):
    """The tone overdrives the converter."""


@dataclass(frozen=True)
class Removed:
    """A line that is not the converter's."""

    bin: float
    power: float
    mains: bool


@dataclass(frozen=True)
class Powers:
    """Mean squares of the parts of a record, within the band."""

    cycles: float  # of the tone, in the record
    tone: float
    harmonics: dict[int, float]  # by order, without the noise under them
    distortion: float
    noise: float
    noise_variance: float
    spur: float  # the largest, harmonic or not
    spur_bin: float
    floor: float  # the noise that disturbs the reading of one tone
    skirt: float  # the fraction of the noise that lies close to the tone
    warnings: tuple[str, ...] = ()
    stray: float = 0.0  # the largest spur that is no harmonic
    restless: bool = False  # the phase wanders faster than a fit can follow
    removed: tuple[Removed, ...] = ()
    clear: bool = False  # nothing that matters lies close to the tone or to DC

    def slight(self, power: float) -> bool:
        """Whether a spur of this power would change no figure."""
        return power < min(SLIGHT * self.noise, self.spur / 2)


def alias(cycles: float, count: int) -> float:
    """The bin at which a tone appears."""
    return abs((cycles + count / 2) % count - count / 2)


def checked_record(codes: ArrayLike) -> tuple[Floats, float, float]:
    """A copy of the samples, their least and their greatest."""
    try:
        given = np.asarray(codes)
        if given.dtype.kind == "c":
            raise InputError("the record is complex; give its real or its imaginary part")
        samples = given.astype(np.float64).squeeze()
    except (TypeError, ValueError) as error:
        raise InputError(f"the record is not numeric: {error}") from None
    if samples.size < FEWEST_SAMPLES:
        raise InputError(
            f"the record is too short: {samples.size} samples, where {FEWEST_SAMPLES} are the least"
        )
    if samples.ndim != 1:
        raise InputError(f"the record has the shape {samples.shape}; give one channel")
    low, high = float(samples.min()), float(samples.max())
    if not math.isfinite(high - low):
        raise InputError(f"sample {np.isfinite(samples).argmin() + 1} is not a finite number")
    if low == high:
        raise InputError(
            f"the record is constant at {low:g}; check the converter's input and clock"
        )
    if not MAGNITUDES[0] < max(-low, high) < MAGNITUDES[1]:
        raise InputError(f"the record runs from {low:g} to {high:g}; give codes or volts")
    return samples, low, high


def check_unclipped(samples: Floats, low: float, high: float) -> None:
    """Raise if more samples sit at an extreme code than the peak of a sine would put there."""
    clipped = {}
    for end, inwards in (low, 1), (high, -1):
        count = int(np.count_nonzero(samples == end))
        depth = (high - low) / 2 * (1 - math.cos(math.pi * count / len(samples)))
        # The sine travels this depth in the time spent at the end: 2.5 steps or more is too far.
        edge = end + inwards * depth / 1.25
        if count >= FEWEST_CLIPPED:
            near = samples <= edge if inwards > 0 else samples >= edge
            if np.count_nonzero(near) > count and len(np.unique(samples[near])) >= 3:
                clipped[end] = count
    if clipped:
        raise ClippedError(
            f"the record is clipped: {sum(clipped.values()) / len(samples):.1%} of its samples sit "
            f"at {' or '.join(f'{end:g}' for end in clipped)}; lower the tone's amplitude"
        )
