"""Which measurements differ between two results by more than their uncertainties allow."""

import math
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass
from enum import StrEnum

from hil.analysis.estimate import COVERAGE
from hil.analysis.uncertainty import Uncertainty
from hil.results.conditions import Conditions, point_of
from hil.results.measurement import Measurement

ROUNDING = 1e-9  # of the value: what two computers may disagree on, given the same samples


class Finding(StrEnum):
    """From worst to best."""

    CHANGED = "changed"
    MISSING = "missing"  # A has it and B has not, so it may have changed unseen
    UNMEASURED = "unmeasured"  # B's bench could not measure it
    NEW = "new"
    SAME = "same"


@dataclass(frozen=True)
class Change:
    """From A to B. The difference and its uncertainty are None unless both have a value."""

    name: str
    a: Measurement | None
    b: Measurement | None
    finding: Finding
    difference: float | None = None
    uncertainty: float | None = None

    @property
    def conditions(self) -> Conditions:
        return next((m.conditions for m in (self.b, self.a) if m and m.conditions), {})


def compare(
    a: Sequence[Measurement],
    b: Sequence[Measurement],
    coverage: float = COVERAGE,
    *,
    same_bench: bool = False,
) -> list[Change]:
    """Worst first. A measurement without an uncertainty is taken as exact.

    On the `same_bench`, the errors that both readings share cancel.
    """
    # A result from before conditions were recorded can only be paired in order.
    labelled = set.intersection(*({m.name for m in side if m.conditions} for side in (a, b)))
    before, after = _keyed(a, labelled), _keyed(b, labelled)
    changes = [
        _change(key[0], before.get(key), after.get(key), coverage, same_bench)
        for key in before | after
    ]
    return sorted(changes, key=lambda change: list(Finding).index(change.finding))


def _keyed(
    measurements: Sequence[Measurement], labelled: Container[str]
) -> dict[tuple[str, object, int], Measurement]:
    """A name that several tests measure at the same conditions is paired in order."""
    seen = Counter[object]()
    keyed: dict[tuple[str, object, int], Measurement] = {}
    for m in measurements:
        key = m.name, point_of(m.conditions if m.name in labelled else {})
        keyed[*key, seen[key]] = m
        seen[key] += 1
    return keyed


def _change(
    name: str, a: Measurement | None, b: Measurement | None, coverage: float, same_bench: bool
) -> Change:
    if b is None:
        return Change(name, a, b, Finding.MISSING)
    if b.value is None or not math.isfinite(b.value):
        return Change(name, a, b, Finding.UNMEASURED)
    if a is None or a.value is None or not math.isfinite(a.value):
        return Change(name, a, b, Finding.NEW)
    if a.unit != b.unit:
        return Change(name, a, b, Finding.CHANGED)
    difference = b.value - a.value
    combined = math.hypot(a.uncertainty or 0, b.uncertainty or 0)
    if same_bench and a.budget and b.budget:
        combined = float(Uncertainty([*b.budget, *Uncertainty(a.budget).times(-1).terms]))
    combined *= coverage / COVERAGE
    same = abs(difference) <= max(ROUNDING * abs(a.value), combined)
    return Change(name, a, b, Finding.SAME if same else Finding.CHANGED, difference, combined)
