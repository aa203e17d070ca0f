"""An uncertainty as a list of named terms, propagated to first order as the GUM describes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

SCATTER = "scatter"  # the name of a plain number that an estimate is made with
OTHER = "other"  # and of one that is added to it
UNCALIBRATED = " (uncalibrated)"  # ends the name of a bound that `hil bench calibrate` replaces


@dataclass(frozen=True)
class Term:
    """One line of an uncertainty budget, at k = 2.

    `sign` is 0 for an error of this reading alone. An error that other readings share, such as
    the scope's gain, has +1 or -1: the direction in which it moves this value.
    """

    source: str
    uncertainty: float
    sign: int = 0


class Uncertainty(float):
    """A number that keeps its terms. Use it as a float; products keep the terms, sums do not."""

    terms: tuple[Term, ...]  # largest first

    def __new__(cls, terms: Iterable[Term] = ()) -> Self:
        """Shared terms of one source add with their signs, and all else in quadrature."""
        own: dict[str, float] = {}
        common: dict[str, float] = {}
        for each in terms:
            if each.sign:
                common[each.source] = common.get(each.source, 0.0) + each.sign * each.uncertainty
            else:
                own[each.source] = math.hypot(own.get(each.source, 0.0), each.uncertainty)
        merged = [Term(source, size) for source, size in own.items() if size]
        merged += [Term(source, abs(s), 1 if s > 0 else -1) for source, s in common.items() if s]
        self = super().__new__(cls, math.hypot(*(each.uncertainty for each in merged)))
        self.terms = tuple(sorted(merged, key=lambda each: -each.uncertainty))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.terms,)

    def times(self, factor: float) -> "Uncertainty":
        """The uncertainty of the value times `factor`. A negative one turns shared terms round."""
        size, turn = abs(float(factor)), -1 if factor < 0 else 1
        return Uncertainty(Term(t.source, size * t.uncertainty, turn * t.sign) for t in self.terms)

    def __mul__(self, factor: float) -> float:
        return self.times(factor) if _is_positive(factor) else float(self) * factor

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> float:
        return self.times(1 / divisor) if _is_positive(divisor) else float(self) / divisor


def term(source: str, uncertainty: float) -> Uncertainty:
    """A named uncertainty, at k = 2, that is independent from one reading to the next."""
    return Uncertainty([Term(source, abs(float(uncertainty)))])


def shared(source: str, uncertainty: float) -> Uncertainty:
    """A named uncertainty, at k = 2, of an error that is the same in every reading.

    It cancels in a difference. Give it negative where that error lowers the value.
    """
    return Uncertainty([Term(source, abs(float(uncertainty)), -1 if uncertainty < 0 else 1)])


def itemised(uncertainty: float, source: str = OTHER) -> Uncertainty:
    """The same uncertainty. A plain number becomes one term with this name."""
    return uncertainty if isinstance(uncertainty, Uncertainty) else term(source, uncertainty)


def combined(*uncertainties: float) -> Uncertainty:
    """The uncertainty of a sum. Use it in place of `math.hypot`, which loses the terms."""
    return Uncertainty(each for one in uncertainties for each in itemised(one).terms)


def _is_positive(number: object) -> bool:
    return isinstance(number, int | float) and number > 0
