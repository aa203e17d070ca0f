"""Single wrong codes in the record of a smooth input. No marker protects a code's bits."""

import math

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.frames import Codes

STANDS_OUT = 6.0  # standard deviations
LEAST_LSB = 3.0  # a converter's own steps reach this
SIGMA_PER_MEDIAN = 1.4826  # of the magnitude of Gaussian noise
MEDIAN_OF = 1 << 14  # samples, at most
GROSS = 3.0  # times what stands out
MOST_PASSES = 8  # glitches side by side take several


def repaired(
    codes: Codes, bits: int, cycles_per_sample: float = 0.0, least_lsb: float = LEAST_LSB
) -> Codes:
    """A copy in which each code that its neighbours contradict is put right.

    The input is a sine of this frequency, or slow. The first and last codes cannot be judged.
    """
    codes = codes.copy()
    if len(codes) < 3:
        return codes
    turn = 2 * math.pi * cycles_per_sample
    misses = _misses(codes, turn)
    limit = _limit(misses, least_lsb)
    if np.abs(misses).max() <= limit:
        return codes
    # A glitch of half the size beside another lies on the line between its neighbours.
    suspects = np.unique(np.flatnonzero(np.abs(misses) > limit) + np.arange(3)[:, None])
    suspects = suspects[(suspects > 0) & (suspects < len(codes) - 1)]
    # The median over three pairs of neighbours is not misled by a second glitch nearby.
    reaches = np.array([1, 2, 3] if math.cos(3 * turn) > 0.5 else [1])[:, None]
    head = codes[:MEDIAN_OF].astype(np.float64)
    bend = np.median(head[2:] + head[:-2] - 2 * math.cos(turn) * head[1:-1])
    middle = float(bend) / (2 - 2 * math.cos(turn)) if turn else 0.0

    def miss(at: Codes, pairs: int = len(reaches)) -> NDArray[np.float64]:
        at = at.clip(1, len(codes) - 2)
        apart = np.minimum(reaches[:pairs], np.minimum(at, len(codes) - 1 - at))
        swings = (codes[at - apart] + codes[at + apart] - 2 * middle) / (2 * np.cos(apart * turn))
        return np.asarray(codes[at] - middle - np.median(swings, axis=0))

    for _ in range(MOST_PASSES):
        # A glitch also makes each neighbour miss, by half as much.
        sizes = [np.abs(miss(suspects + step)) for step in (-1, 0, 1)]
        wrong = np.minimum(sizes[1], np.abs(miss(suspects, 1))) > limit
        at = suspects[wrong & (sizes[1] >= np.maximum(sizes[0], sizes[2]))]
        if not len(at):
            break
        expected = codes[at] - miss(at)
        flips = codes[at, None] ^ 1 << np.arange(bits)
        nearest = flips[np.arange(len(at)), np.abs(flips - expected[:, None]).argmin(axis=1)]
        between = expected.round().clip(0, (1 << bits) - 1)
        codes[at] = np.where(np.abs(nearest - expected) < limit, nearest, between)
    return codes


def spoiled(codes: Codes, cycles_per_sample: float) -> bool:
    """Whether the record of a sine still has a gross glitch, as from a burst of wrong bits."""
    misses = _misses(codes, 2 * math.pi * cycles_per_sample)
    return bool(np.abs(misses).max() > GROSS * _limit(misses, LEAST_LSB))


def unflipped(codes: Codes, bits: int, most: float = math.inf) -> Codes:
    """A copy without the lone spikes that one wrong bit explains, or the `most` largest of them.

    Steps and pulses stay as they are.
    """
    if not (flips := repaired(codes, bits) ^ codes).any():
        return codes.copy()
    flips = np.pad(flips, 1)
    flips = flips[1:-1] * ((flips[:-2] == 0) & (flips[2:] == 0))
    flips[flips & (flips - 1) != 0] = 0
    at = np.flatnonzero(flips)
    flips[at[np.argsort(-flips[at])][int(min(most, len(at))) :]] = 0
    return np.asarray(codes ^ flips)


def _misses(codes: Codes, turn: float) -> NDArray[np.float64]:
    """How far each code but the two at the ends is from the sine through its neighbours."""
    misses = codes[1:-1] - (codes[:-2] + codes[2:]) / (2 * math.cos(turn))
    return np.asarray(misses - np.median(misses[:MEDIAN_OF]))


def _limit(misses: NDArray[np.float64], least_lsb: float) -> float:
    sigma = SIGMA_PER_MEDIAN * float(np.median(np.abs(misses[:MEDIAN_OF])))
    return max(STANDS_OUT * sigma, least_lsb)
