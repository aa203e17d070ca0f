"""Gauge repeatability and reproducibility, by two-way analysis of variance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hil.errors import InputError

POOL_ABOVE_P = 0.25  # the usual rule: a weaker interaction is counted as repeatability


@dataclass(frozen=True)
class Gauge:
    """Standard deviations, in the readings' unit."""

    repeatability: float
    reproducibility: float  # between sockets, with their interaction with dies
    part: float

    @property
    def grr(self) -> float:
        return math.hypot(self.repeatability, self.reproducibility)

    @property
    def of_total(self) -> float | None:
        """None if every reading is the same."""
        total = math.hypot(self.grr, self.part)
        return self.grr / total if total else None


def gauge_study(readings: ArrayLike) -> Gauge:
    """Analyse `readings[die][socket][repeat]`. A negative variance estimate is taken as 0."""
    from scipy.special import fdtrc

    y = np.asarray(readings, dtype=np.float64)
    if y.ndim != 3 or min(y.shape[0], y.shape[2]) < 2 or not np.isfinite(y).all():
        raise InputError("a gauge study takes two or more dies, each read twice in every socket")
    dies, sockets, repeats = y.shape
    y = y - y.mean()
    cells = y.mean(axis=2)
    by_die, by_socket = cells.mean(axis=1, keepdims=True), cells.mean(axis=0, keepdims=True)
    within_df, crossed_df = dies * sockets * (repeats - 1), (dies - 1) * (sockets - 1)

    # Mean squares.
    die = sockets * repeats * float((by_die**2).sum()) / (dies - 1)
    socket = dies * repeats * float((by_socket**2).sum()) / max(sockets - 1, 1)
    crossed = repeats * float(((cells - by_die - by_socket) ** 2).sum()) / max(crossed_df, 1)
    within = float(((y - cells[..., None]) ** 2).sum()) / within_df
    if sockets == 1 or (within and fdtrc(crossed_df, within_df, crossed / within) > POOL_ABOVE_P):
        within = crossed = (crossed * crossed_df + within * within_df) / (crossed_df + within_df)

    between = max(socket - crossed, 0) / (dies * repeats) + max(crossed - within, 0) / repeats
    return Gauge(within**0.5, between**0.5, (max(die - crossed, 0) / (sockets * repeats)) ** 0.5)
