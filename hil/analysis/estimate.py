"""A value with its uncertainty."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

COVERAGE = 2.0  # k: every uncertainty in the project is two standard deviations, about 95%


@dataclass(frozen=True)
class Estimate:
    """A value with its uncertainty at k = 2."""

    value: float
    uncertainty: float  # k = 2, in the value's unit
    note: str | None = None  # what a reader of the number must know

    def widened(self, *uncertainties: float) -> Self:
        """With further independent contributions, each at k = 2."""
        return replace(self, uncertainty=math.hypot(self.uncertainty, *uncertainties))

    def within(self, *fractions: float) -> Self:
        """The same, for contributions that are fractions of the value."""
        return self.widened(*(fraction * self.value for fraction in fractions))

    def scaled(self, factor: float) -> Self:
        return replace(self, value=factor * self.value, uncertainty=abs(factor) * self.uncertainty)

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The difference of two independent estimates."""
        return Estimate(self.value - other.value, math.hypot(self.uncertainty, other.uncertainty))


def from_bound(bound: float) -> float:
    """The k = 2 uncertainty of an error known only to lie within ±bound, as in a data sheet."""
    return COVERAGE * bound / math.sqrt(3)


def margin(value: float, low: float | None, high: float | None) -> float | None:
    """The distance to the nearer limit, which is negative outside. None without a limit."""
    if low is None:
        return None if high is None else high - value
    return value - low if high is None else min(value - low, high - value)


def fraction_db(fraction: float) -> float:
    """A small relative change of an amplitude, in dB."""
    return 20 / math.log(10) * fraction


def decibels(ratio: Estimate) -> Estimate:
    """An amplitude ratio in dB."""
    return Estimate(
        20 * math.log10(ratio.value), fraction_db(ratio.uncertainty / ratio.value), ratio.note
    )


def mean(readings: ArrayLike) -> Estimate:
    """The mean of two or more independent readings, with its uncertainty."""
    values = np.asarray(readings, dtype=np.float64)
    return Estimate(float(values.mean()), COVERAGE * float(values.std(ddof=1)) / len(values) ** 0.5)
