"""A circuit simulator's waveform, whose steps in time follow the signal."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FEWEST_STEPS = 16
MOST_GROWTH = 10  # from one step to the next; SPICE doubles, and more is a break in the record
FIRST_STEP = 0.1  # of the usual one, at most, where a run starts
SPREAD = 1.5  # between long and short steps, at least
LIKENESS = 0.5  # correlation of neighbouring steps, which jitter and lost rows do not have
MOST_POINTS = 1 << 20  # of the even record, unless the uneven one has more than half as many


def is_simulated(times: Floats, *, named: bool) -> bool:
    """Whether uneven times are a simulator's. `named` says that SPICE named the signal."""
    steps = np.diff(times)
    if steps.min() < 0 or len(steps := steps[steps > 0]) < (1 if named else FEWEST_STEPS):
        return False
    if named:
        return True
    if (steps[1:] > MOST_GROWTH * steps[:-1]).any():
        return False
    short, usual, long = np.percentile(steps, [10, 50, 90])
    if steps[0] < FIRST_STEP * usual and steps[2] < usual / 2:
        return True
    sizes = np.log(steps)
    sizes -= sizes.mean()
    return bool(long > SPREAD * short and sizes[1:] @ sizes[:-1] > LIKENESS * (sizes @ sizes))


def fitting_step(times: Floats) -> float:
    """An even step that is as short as all but the shortest tenth."""
    steps = np.diff(times)
    least = float(times[-1] - times[0]) / max(MOST_POINTS, 2 * len(times))
    return max(float(np.percentile(steps[steps > 0], 10)), least)


def resampled(times: Floats, values: Floats, step: float) -> Floats:
    """On straight lines between the points, as the simulator draws them."""
    count = math.floor((times[-1] - times[0]) / step * (1 + 1e-12)) + 1
    return np.asarray(np.interp(times[0] + step * np.arange(count), times, values))


def interpolation_error(times: Floats, values: Floats) -> float:
    """The rms error of straight lines, from how far each point lies off its neighbours' line."""
    if len(times) < 3:
        return 0.0
    between = np.interp(times[1:-1:2], times[::2], values[::2])
    spans = np.diff(times[::2])[: len(between)]
    squares = np.nan_to_num(values[1:-1:2] - between) ** 2
    # Lines half as long are a quarter as far off, and their rms error is 0.73 of their largest.
    return 0.73 / 4 * math.sqrt(squares @ spans / spans.sum()) if spans.any() else 0.0
