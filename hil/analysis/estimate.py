"""A value with its uncertainty."""

import math
from dataclasses import dataclass, replace
from typing import Self

COVERAGE = 2.0  # k: every uncertainty in the project is two standard deviations, about 95%


@dataclass(frozen=True)
class Estimate:
    value: float
    uncertainty: float  # k = 2, in the value's unit
    note: str | None = None  # what a reader of the number must know

    def widened(self, *uncertainties: float) -> Self:
        """With further independent contributions, each at k = 2."""
        return replace(self, uncertainty=math.hypot(self.uncertainty, *uncertainties))


def from_bound(bound: float) -> float:
    """The k = 2 uncertainty of an error known only to lie within ±bound, as in a data sheet."""
    return COVERAGE * bound / math.sqrt(3)


def fraction_db(fraction: float) -> float:
    """A small relative change of an amplitude, in dB."""
    return 20 / math.log(10) * fraction


def decibels(ratio: Estimate) -> Estimate:
    """An amplitude ratio in dB."""
    return Estimate(
        20 * math.log10(ratio.value), fraction_db(ratio.uncertainty / ratio.value), ratio.note
    )
