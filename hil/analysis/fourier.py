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


def rotation(per_sample: float, count: int) -> NDArray[np.complex128]:
    """exp(2πj · per_sample · n), as products of two short tables, which saves most sines."""
    size = math.isqrt(count) + 1
    steps = 2j * np.pi * per_sample * np.arange(size)
    return np.outer(np.exp(size * steps), np.exp(steps)).ravel()[:count]


@lru_cache(maxsize=8)
def hann(count: int) -> NDArray[np.float64]:
    """`numpy.hanning`, shared between callers and so read-only."""
    window = np.hanning(count)
    window.flags.writeable = False
    return window
