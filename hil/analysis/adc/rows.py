"""Sums over a long record, made quick by cutting it into rows.

A sine is then the product of a factor for the row and one for the column, so each sum is a matrix
product. Time is in samples from the middle of the record.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hil.analysis.adc.record import HIGHEST_ORDER, Complexes, Floats

Singles = NDArray[np.float32]
Spectrum = NDArray[np.complex64]

GROUP = 16  # rows or transforms at a time: they fill the vector registers, and need no threads


def projections(samples: Floats, cycles: float) -> tuple[Complexes, complex]:
    """The sums of sample × exp(jkωt) for each order k from 0, and of sample × t exp(jωt)."""
    groups, rest = _cut(samples)
    row_times, rows, columns = _factors(len(samples), groups.shape[-1], cycles)
    parts = np.column_stack((columns, np.arange(len(columns)) * columns[:, 1])).view(np.float64)
    by_row = np.vstack((*(groups @ parts), rest @ parts[: len(rest)])).view(np.complex128)
    timed = (row_times * by_row[:, 1] + by_row[:, -1]) @ rows[:, 1]
    return np.einsum("rk,rk->k", by_row[:, :-1], rows), complex(timed)


def without_harmonics(samples: Floats, cycles: float, phasors: Complexes) -> Singles:
    """The samples less the real part of phasor × exp(jkωt), for each order k from 0."""
    groups, rest = _cut(samples)
    _, rows, columns = _factors(len(samples), groups.shape[-1], cycles)
    by_row, parts = (rows * phasors).conj().view(np.float64), columns.view(np.float64).T.copy()
    left = np.empty(len(samples), np.float32)
    outs, factors = (
        left[: groups.size].reshape(groups.shape),
        by_row[:-1].reshape(len(groups), GROUP, -1),
    )
    for group, factor, out in zip(groups, factors, outs, strict=True):
        np.subtract(group, factor @ parts, out=out)
    left[groups.size :] = rest - by_row[-1] @ parts[:, : len(rest)]
    return left


def spectrum(samples: Singles) -> Spectrum:
    """`rfft` divided by the length. Many short transforms take half the time of one long one."""
    from scipy.fft import fft, rfft

    count = len(samples)
    width = math.gcd(count, GROUP)
    if width < GROUP // 4:
        return np.asarray(rfft(samples, norm="forward"))
    height = count // width
    parts = rfft(samples.reshape(height, width), axis=0)
    parts *= _twiddles(count, width)
    parts = fft(parts, overwrite_x=True).T  # row r starts at bin r × height, and holds half of that
    bins = np.empty((width // 2 + 1, height), np.complex64)
    bins[:, : parts.shape[1]] = parts[: len(bins)]
    np.conjugate(
        parts[::-1][: len(bins), (height - 1) // 2 : 0 : -1], out=bins[:, parts.shape[1] :]
    )
    return bins.ravel()[: count // 2 + 1]


@lru_cache(maxsize=2)
def _twiddles(count: int, width: int) -> Spectrum:
    turns = np.outer(np.arange(count // width // 2 + 1), np.arange(width)) / count
    return np.asarray(np.exp(-2j * np.pi * turns) / count, np.complex64)


def _cut(samples: Floats) -> tuple[Floats, Floats]:
    """Groups of whole rows, and a last row that is shorter."""
    groups = math.isqrt(len(samples)) // GROUP
    whole = len(samples) - len(samples) % (groups * GROUP)
    return samples[:whole].reshape(groups, GROUP, -1), samples[whole:]


def _factors(count: int, width: int, cycles: float) -> tuple[Floats, Complexes, Complexes]:
    """The time at which each row starts, and each order's factors for the rows and the columns."""
    row_times = np.arange(0, count + 1, width, dtype=np.float64) - (count - 1) / 2
    factors = np.ones((HIGHEST_ORDER + 1, len(row_times) + width), np.complex128)
    factors[1] = np.exp(2j * np.pi * cycles / count * np.append(row_times, np.arange(width)))
    for order in range(2, HIGHEST_ORDER + 1):
        np.multiply(factors[order - 1], factors[1], out=factors[order])
    by_time = factors.T.copy()
    return row_times, by_time[:-width], by_time[-width:]
