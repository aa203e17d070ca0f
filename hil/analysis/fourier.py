"""What makes transforms of long records quick."""

import itertools
import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

LONG = 8192  # below it any length is quick, and the quick ones lie far apart


@lru_cache(maxsize=256)
def quick_length(count: int, *, longer: bool) -> int:
    """The nearest even length whose prime factors are small. Others take up to ten times as long.

    It differs from `count` by less than 2.5%.
    """
    if count < LONG:
        return count
    step = 2 if longer else -2
    lengths = itertools.count(count + count % 2 * step // 2, step)
    return next(length for length in lengths if not pow(2 * 3 * 5 * 7 * 11, 64, length))


class Rotations:
    """exp(2πj · f · n) for several f in cycles per sample, and each n of a record.

    With the record folded into a square, each is a row's factor times a column's. So sums over the
    record are products of small matrices, and hardly any sines are worked out.
    """

    def __init__(self, per_sample: NDArray[np.float64], count: int) -> None:
        self._count, self._side = count, math.isqrt(count) + 1
        steps = 2j * np.pi * np.outer(np.arange(self._side), per_sample)
        self._rows, self._columns = np.exp(self._side * steps), np.exp(steps)

    def sums(self, samples: NDArray[np.float64]) -> NDArray[np.complex128]:
        """For each f, the sum of the samples times its rotation."""
        rows, rest = divmod(self._count, self._side)
        folded = samples[: self._count - rest].reshape(rows, self._side)
        by_row = (folded @ self._columns.view(np.float64)).view(np.complex128)
        last = samples[self._count - rest :] @ self._columns[:rest]
        return np.asarray((by_row * self._rows[:rows]).sum(axis=0) + last * self._rows[rows])

    def wave(self, phasors: NDArray[np.complex128]) -> NDArray[np.float64]:
        """The real part of the sum of each phasor times its rotation."""
        rows = (self._rows * phasors).conj().view(np.float64)
        return np.asarray((rows @ self._columns.view(np.float64).T).ravel()[: self._count])


@lru_cache(maxsize=8)
def hann(count: int) -> NDArray[np.float64]:
    """`numpy.hanning`, shared between callers and so read-only."""
    window = np.hanning(count)
    window.flags.writeable = False
    return window
