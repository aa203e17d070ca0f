"""A value with its uncertainty."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.uncertainty import SCATTER, Term, Uncertainty, combined, itemised

COVERAGE = 2.0  # k: every uncertainty in the project is two standard deviations, about 95%


@dataclass(frozen=True)
class Estimate:
    """A value with its uncertainty at k = 2."""

    value: float
    uncertainty: float  # k = 2, in the value's unit
    note: str | None = None  # what a reader of the number must know

    def __str__(self) -> str:
        """Two digits of the uncertainty, and the value to the same place."""
        if not (self.uncertainty and math.isfinite(self.uncertainty + self.value)):
            return f"{self.value:g} ± {self.uncertainty:g}"
        power = math.floor(math.log10(max(abs(self.value), abs(self.uncertainty))))
        power = 0 if -3 <= power < 6 else 3 * (power // 3)
        value, uncertainty = self.value / 10**power, abs(self.uncertainty) / 10**power
        places = max(0, 1 - math.floor(math.log10(uncertainty)))
        text = f"{value:z.{places}f} ± {uncertainty:.{places}f}"
        return f"({text})e{power}" if power else text

    def __repr__(self) -> str:
        return f"Estimate({self}{f', {self.note!r}' if self.note else ''})"

    @property
    def budget(self) -> tuple[Term, ...]:
        """The named terms of the uncertainty, largest first. A plain number is "scatter"."""
        return self._itemised.terms

    @property
    def relative(self) -> Uncertainty:
        """The uncertainty as a fraction of the value, with its terms."""
        return self._itemised.times(1 / self.value)

    def widened(self, *uncertainties: float) -> Self:
        """With further contributions, each at k = 2. Name them with `term` or `shared`."""
        return replace(self, uncertainty=combined(self._itemised, *uncertainties))

    def within(self, *fractions: float) -> Self:
        """The same, for contributions that are fractions of the value."""
        return self.widened(*(itemised(fraction).times(self.value) for fraction in fractions))

    def mapped(self, value: float, slope: float) -> Self:
        """A function of this estimate, given its value and its derivative."""
        return replace(self, value=value, uncertainty=self._itemised.times(slope))

    def scaled(self, factor: float) -> Self:
        return self.mapped(factor * self.value, factor)

    def __add__(self, other: "Estimate") -> "Estimate":
        return self._joined(other, self.value + other.value, 1.0, 1.0)

    def __sub__(self, other: "Estimate") -> "Estimate":
        """The difference, in which the terms that both share cancel."""
        return self._joined(other, self.value - other.value, 1.0, -1.0)

    def __mul__(self, other: "Estimate") -> "Estimate":
        return self._joined(other, self.value * other.value, other.value, self.value)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        ratio = self.value / other.value
        return self._joined(other, ratio, 1 / other.value, -ratio / other.value)

    @property
    def _itemised(self) -> Uncertainty:
        return itemised(self.uncertainty, SCATTER)

    def _joined(
        self, other: "Estimate", value: float, by_self: float, by_other: float
    ) -> "Estimate":
        parts = self._itemised.times(by_self), other._itemised.times(by_other)
        return Estimate(value, combined(*parts))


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
    return ratio.mapped(20 * math.log10(ratio.value), fraction_db(1 / ratio.value))


def mean(readings: ArrayLike) -> Estimate:
    """The mean of two or more independent readings, with its uncertainty."""
    values = np.asarray(readings, dtype=np.float64)
    return Estimate(float(values.mean()), COVERAGE * float(values.std(ddof=1)) / len(values) ** 0.5)
