"""The codes that a ramp covers evenly.

Where it turns or rests inside the range, noise spreads that place over several codes, whose counts
then say nothing of their widths.
"""

import math

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.int64]

# Of a typical code's samples: fewer may be stray ones, and more show where the ramp rests.
REACHED, RESTS = 0.25, 1.25
OVERDRIVE, SPREAD = 3, 4  # times the rms noise
LAGS = 50  # in the middle half of a sweep
TURN = 6  # times the median second difference; noise stays below it


def even_ends(record: Codes, bits: int) -> tuple[int, int]:
    """The two codes that stand for the ends. Those between them are covered evenly."""
    low, high = int(record.min()), int(record.max())
    least = -(2 ** (bits - 1)) if low < 0 else 0
    counts, noise_lsb = np.bincount(record - low), _noise_lsb(record)
    widths_lsb = counts / np.median(counts[counts > 0])
    return (
        low + _uneven(widths_lsb, noise_lsb, at_rail=low == least),
        high - _uneven(widths_lsb[::-1], noise_lsb, at_rail=high == least + 2**bits - 1),
    )


def _uneven(widths_lsb: NDArray[np.float64], noise_lsb: float, *, at_rail: bool) -> int:
    """How many codes after the first to leave out."""
    if at_rail and widths_lsb[0] >= max(OVERDRIVE * noise_lsb, REACHED):
        return 0
    first, spread = int((widths_lsb >= REACHED).argmax()), math.floor(SPREAD * noise_lsb) + 1
    near = widths_lsb[first : first + spread + 1]
    return first + (int(near.argmax()) if near.max() > RESTS else 0) + spread


def _noise_lsb(record: Codes) -> float:
    """The rms noise ahead of the quantiser, from samples far enough apart to show hum too."""
    low, high = np.quantile(record, (0.25, 0.75))
    above = record[(record <= low) | (record >= high)] >= high
    sweeps = max(int(np.count_nonzero(np.diff(above))), 1)
    lag = max((len(record) - len(above)) // (sweeps * LAGS), 1)
    bends = np.abs(record[: -2 * lag] - 2 * record[lag:-lag] + record[2 * lag :])
    variance = np.mean(bends[bends <= TURN * (np.median(bends) + 1)] ** 2) / 6
    return math.sqrt(max(variance - 1 / 12, 0.0))
