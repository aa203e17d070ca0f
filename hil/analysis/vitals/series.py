"""Small operations on evenly spaced values and on rows of them."""

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.vitals.beats import Array, Indices

TINY = 1e-30  # keeps a flat stretch from dividing by zero


def neighbourhoods(values: Array, count: int) -> Array:
    """For each value a row of the `count` around it; at the ends, the first or last `count`."""
    total = values.shape[-1]
    count = min(count, total)
    starts = np.minimum(np.maximum(np.arange(total) - count // 2, 0), total - count)
    return np.asarray(values.take(starts[:, None] + np.arange(count), axis=-1))


def row_medians(rows: Array) -> Array:
    """The upper median, always one of the values. Sorting is several times faster than median."""
    return np.sort(rows, axis=-1)[..., rows.shape[-1] // 2]


def running_median(values: Array, count: int) -> Array:
    return row_medians(neighbourhoods(values, count))


def spread(values: Array) -> float:
    """A robust standard deviation, from the median absolute deviation."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def window_starts(total: int, length: int, most: int) -> Indices:
    """Windows from end to end that overlap by half, or by less if that would take over `most`."""
    count = min(most, 1 + round(2 * (total - length) / length))
    return np.linspace(0, total - length, count).astype(np.intp)


def peaks(values: Array) -> Indices:
    inner = values[1:-1]
    return np.flatnonzero((inner > values[:-2]) & (inner >= values[2:])) + 1


def vertex(before: Array, at: Array, after: Array) -> Array:
    """How many steps from `at` the parabola through three values has its top."""
    return np.clip(0.5 * (after - before) / np.maximum(2 * at - before - after, TINY), -0.5, 0.5)


def row_tops(rows: Array) -> Array:
    """The fractional index of each row's maximum."""
    top = np.argmax(rows[:, 1:-1], axis=1) + 1
    row = np.arange(len(rows))
    return np.asarray(top + vertex(rows[row, top - 1], rows[row, top], rows[row, top + 1]))


def detrended(rows: Array) -> Array:
    ramp = np.linspace(-1, 1, rows.shape[-1])
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return np.asarray(centred - (centred @ ramp / (ramp @ ramp))[..., None] * ramp)


def normalised(rows: Array) -> Array:
    return np.asarray(rows / (np.sqrt(np.einsum("ij,ij->i", rows, rows))[:, None] + TINY))


def likeness(shapes: Array, lag: int = 1) -> Array:
    """The correlation of each row with the one `lag` before it, or after it for the first rows."""
    unit = normalised(shapes)
    correlations = np.einsum("ij,ij->i", unit[lag:], unit[:-lag])
    return np.concatenate([correlations[:lag], correlations])


def tallest_within(times: Array, values: Array, before: ArrayLike, after: ArrayLike) -> Array:
    """The greatest of the positive values from `before` each time to `after` it, its own too."""
    tallest = values.copy()
    before, after = (np.broadcast_to(reach, len(times)) for reach in (before, after))
    for lag in range(1, len(times)):
        apart = times[lag:] - times[:-lag]
        behind, ahead = apart < before[lag:], apart < after[:-lag]
        if not (behind.any() or ahead.any()):
            break
        np.maximum(tallest[lag:], values[:-lag] * behind, out=tallest[lag:])
        np.maximum(tallest[:-lag], values[lag:] * ahead, out=tallest[:-lag])
    return tallest
