"""Good dies that lie far from their lot: the dynamic part average test of AEC-Q001."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from hil.results.bins import Bin
from hil.results.measurement import labelled
from hil.results.record import RunRecord
from hil.results.units import four_digits

SIGMAS = 6.0
QUARTILES_PER_SIGMA = 1.35  # the width between them, in a normal spread
LEAST_DIES, MOST_DIES = 15, 500  # good ones, from which a lot's median and σ are taken


@dataclass(frozen=True)
class Outlier:
    """A reading of a good die that is more than six robust σ from the median of its lot."""

    serial: str | None
    lot: str | None
    name: str
    value: float
    unit: str
    median: float
    sigmas: float

    def __str__(self) -> str:
        found, usual = (four_digits(it, self.unit) for it in (self.value, self.median))
        return f"{self.name} is {found}, {abs(self.sigmas):.1f} σ from its lot's median of {usual}"


def centre(values: Sequence[float]) -> tuple[float, float] | None:
    """The median and the robust σ of a lot's good readings, if there are enough and they differ."""
    if len(values) < LEAST_DIES:
        return None
    low, median, high = statistics.quantiles(values[:MOST_DIES], method="inclusive")
    return (median, (high - low) / QUARTILES_PER_SIGMA) if high > low else None


def far(value: float, usual: tuple[float, float] | None) -> tuple[float, float] | None:
    """The lot's median, and the reading's distance from it in σ, if it is an outlier."""
    if not usual:
        return None
    sigmas = (value - usual[0]) / usual[1]
    return (usual[0], sigmas) if abs(sigmas) > SIGMAS else None


def outliers(runs: Iterable[RunRecord], lot: Iterable[RunRecord]) -> list[Outlier]:
    """Among `runs`. `lot` is the runs of their lot, oldest first."""
    values = defaultdict(list)
    for run in (run for run in lot if run.bin == Bin.GOOD):
        for m in run.measurements:
            if m.value is not None:
                values[labelled(m)].append(m.value)
    centres = {key: centre(found) for key, found in values.items()}
    return [
        Outlier(run.serial, run.lot, labelled(m), m.value, m.unit, *where)
        for run in runs
        if run.bin == Bin.GOOD
        for m in run.measurements
        if m.value is not None and (where := far(m.value, centres.get(labelled(m))))
    ]
