"""Single wrong codes in the record of a smooth input. No marker protects a code's bits."""

import math

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.frames import Codes

STANDS_OUT = 6.0  # standard deviations
LEAST_LSB = 3.0  # a converter's own steps reach this
SIGMA_PER_MEDIAN = 1.4826  # of the magnitude of Gaussian noise
MEDIAN_OF = 1 << 14  # samples, at most
MOST_PASSES = 8  # glitches side by side take several


def repaired(
    codes: Codes, bits: int, cycles_per_sample: float = 0.0, least_lsb: float = LEAST_LSB
) -> Codes:
    """A copy in which each code that its two neighbours contradict is put right.

    The input is a sine of this frequency, or slow. The first and last codes cannot be judged.
    """
    codes = codes.copy()
    if len(codes) < 3:
        return codes
    gain = 1 / (2 * math.cos(2 * math.pi * cycles_per_sample))
    misses = codes[1:-1] - gain * (codes[:-2] + codes[2:])
    some = misses[:MEDIAN_OF]
    offset = float(np.median(some))
    limit = max(STANDS_OUT * SIGMA_PER_MEDIAN * float(np.median(np.abs(some - offset))), least_lsb)
    suspects = 1 + np.flatnonzero(np.abs(misses - offset) > limit)

    def miss(at: Codes) -> NDArray[np.float64]:
        at = at.clip(1, len(codes) - 2)
        return np.asarray(codes[at] - gain * (codes[at - 1] + codes[at + 1]) - offset)

    for _ in range(MOST_PASSES):
        # A glitch also makes each neighbour miss, by half as much.
        sizes = [np.abs(miss(suspects + step)) for step in (-1, 0, 1)]
        at = suspects[(sizes[1] > limit) & (sizes[1] >= np.maximum(sizes[0], sizes[2]))]
        if not len(at):
            break
        expected = codes[at] - miss(at)
        flips = codes[at, None] ^ 1 << np.arange(bits)
        nearest = flips[np.arange(len(at)), np.abs(flips - expected[:, None]).argmin(axis=1)]
        between = expected.round().clip(0, (1 << bits) - 1)
        codes[at] = np.where(np.abs(nearest - expected) < limit, nearest, between)
    return codes


def unflipped(codes: Codes, bits: int, most: float = math.inf) -> Codes:
    """A copy without the lone spikes that one wrong bit explains, or the `most` largest of them.

    Steps and pulses stay as they are.
    """
    flips = np.pad(repaired(codes, bits) ^ codes, 1)
    flips = flips[1:-1] * ((flips[:-2] == 0) & (flips[2:] == 0))
    flips[flips & (flips - 1) != 0] = 0
    at = np.flatnonzero(flips)
    flips[at[np.argsort(-flips[at])][int(min(most, len(at))) :]] = 0
    return np.asarray(codes ^ flips)
