"""One measured number, its limits and its verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from fnmatch import fnmatchcase
from typing import Any

from hil.analysis.estimate import margin
from hil.analysis.uncertainty import Term
from hil.results.conditions import Conditions, spelt
from hil.results.units import limits, quantity


class Verdict(StrEnum):
    """The verdicts, from best to worst."""

    PASS = "pass"
    MARGINAL = "marginal"  # inside the limits by less than the uncertainty
    FAIL = "fail"
    ERROR = "error"  # the bench could not measure; says nothing about the die

    @property
    def exit_status(self) -> int:
        return {Verdict.FAIL: 1, Verdict.ERROR: 3}.get(self, 0)


BEST_TO_WORST = tuple(Verdict)


def labelled(m: "Measurement") -> str:
    """The name, with the conditions that tell it from the other cases of its test."""
    return f"{m.name}[{spelt(dict(sorted(m.conditions.items())))}]" if m.conditions else m.name


def matches(name: str, patterns: Iterable[str]) -> bool:
    """Each pattern is a measurement, a group, or such as `*.ber*`."""
    return any(name == p or name.startswith(f"{p}.") or fnmatchcase(name, p) for p in patterns)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=BEST_TO_WORST.index, default=Verdict.PASS)


@dataclass(frozen=True)
class Measurement:
    """One measured number with its unit, uncertainty, limits and verdict.

    Units are unprefixed SI, "1" for a fraction or count, or dB, degC, LSB, bit and 1/min.
    """

    name: str
    value: float | None
    unit: str
    uncertainty: float | None = None  # k = 2
    low: float | None = None
    high: float | None = None
    published: float | None = None
    note: str | None = None
    budget: tuple[Term, ...] = ()  # the terms of the uncertainty, largest first
    conditions: Conditions = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        text = f"{self.name} = {quantity(self.value, self.unit, self.uncertainty)}"
        if self.margin is None:
            return text
        return f"{text} ({limits(self.low, self.high, self.unit)}): {self.verdict}"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """For IPython and notebooks."""
        printer.text(str(self))

    @property
    def margin(self) -> float | None:
        """Distance to the nearer limit; negative outside. None without a value or a limit."""
        if self.value is None or not math.isfinite(self.value):
            return None
        return margin(self.value, self.low, self.high)

    @property
    def verdict(self) -> Verdict:
        if self.value is None or not math.isfinite(self.value):
            return Verdict.ERROR
        if (inside_by := self.margin) is None:
            return Verdict.PASS
        if inside_by < 0:
            return Verdict.FAIL
        return Verdict.PASS if inside_by >= (self.uncertainty or 0.0) else Verdict.MARGINAL

    def to_json(self) -> dict[str, Any]:
        """Strict JSON has no NaN or infinity, so they become null."""
        fields = {
            key: None if isinstance(each, float) and not math.isfinite(each) else each
            for key, each in vars(self).items()
        }
        budget = [dict(vars(term)) for term in self.budget if math.isfinite(term.uncertainty)]
        return {**fields, "budget": budget, "verdict": self.verdict.value}
