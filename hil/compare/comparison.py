"""What has changed from A to B, and whether that fails a check."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hil.analysis.estimate import COVERAGE
from hil.compare.sides import Side, read_side
from hil.errors import InputError
from hil.results.compare import Change, Finding, compare
from hil.results.measurement import Verdict, matches


@dataclass(frozen=True)
class Comparison:
    """The changes from the baseline `a` to `b`, worst first."""

    a: Side
    b: Side
    changes: list[Change]
    coverage: float
    narrowed: bool  # to some of the measurements

    @property
    def changes_by_chance(self) -> float:
        """How many measurements scatter alone would mark as changed, on average."""
        uncertain = sum(bool(change.uncertainty) for change in self.changes)
        return math.erfc(self.coverage / math.sqrt(2)) * uncertain

    def verdict(self) -> Verdict:
        """Raises `InputError` for a model against silicon, which is a check of neither."""
        a, b = self.a, self.b
        if a.simulated != b.simulated:
            model, silicon = (a, b) if a.simulated else (b, a)
            raise InputError(
                f"{model.name} is simulated and {silicon.name} is not, so this is no check of "
                "either; for CI, name two of one kind"
            )
        found = {change.finding for change in self.changes}
        if found & {Finding.CHANGED, Finding.MISSING}:
            return Verdict.FAIL
        if Finding.UNMEASURED in found or (b.ended_in_error and not self.narrowed):
            return Verdict.ERROR
        return Verdict.PASS

    def to_json(self) -> dict[str, Any]:
        sides = {
            key: {"kind": side.kind, "label": side.label, "simulated": side.simulated}
            for key, side in {"a": self.a, "b": self.b}.items()
        }
        rows = [
            vars(c)
            | {"conditions": c.conditions, "a": c.a and c.a.to_json(), "b": c.b and c.b.to_json()}
            for c in self.changes
        ]
        return {
            "format": 1,
            "chip": self.a.chip,
            **sides,
            "coverage": self.coverage,
            "same_bench": self.a.shares_bench(self.b),
            "changes": rows,
        }


def compare_results(
    a: str | Path,
    b: str | Path,
    *,
    db: str | Path = "hil.db",
    only: Sequence[str] = (),
    ignore: Sequence[str] = (),
    coverage: float = COVERAGE,
) -> Comparison:
    """Compares two results, two folders of runs or campaigns, or two lots in the store `db`.

    `only` and `ignore` take measurements, groups, or patterns such as `*.ber*`.
    """
    if not 0 < coverage < math.inf:
        raise InputError(f"--coverage {coverage:g}: give a number above 0, such as 3")
    first, second = read_side(str(a), db), read_side(str(b), db)
    if (first.kind, first.chip) != (second.kind, second.chip):
        raise InputError(
            f"{a} is a {first.kind} of {first.chip} and {b} is a {second.kind} of {second.chip}; "
            "name two runs, two campaigns or two lots of one chip"
        )
    changes = compare(
        first.measurements_against(second),
        second.measurements_against(first),
        coverage,
        same_bench=first.shares_bench(second),
    )
    for pattern in only:
        if not any(matches(change.name, [pattern]) for change in changes):
            raise InputError(f"--only {pattern}: neither result has such a measurement")
    changes = [c for c in changes if matches(c.name, only or ["*"]) and not matches(c.name, ignore)]
    if not any(change.a and change.b for change in changes):
        raise InputError(f"{a} and {b} have no measurement in common, so nothing was compared")
    return Comparison(first, second, changes, coverage, bool(only))
