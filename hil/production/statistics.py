"""The figures of a lot. Dies that fail a limit are in them: leaving those out would bias them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from hil.analysis.estimate import Estimate
from hil.analysis.statistics import Spread, spread
from hil.production.counts import count_figures
from hil.production.lot import Lot
from hil.production.outliers import Outlier, outliers
from hil.results.bins import Bin
from hil.results.measurement import Measurement, labelled
from hil.results.trim_names import ERROR_MAX, TRIMMED, UNTRIMMED
from hil.store.overview import LotCounts


@dataclass(frozen=True)
class LotSpread:
    """Of one measurement over a lot."""

    declared: Measurement  # for its name, unit and limits
    spread: Spread

    @property
    def cpk(self) -> Estimate | None:
        return self.spread.cpk(self.declared.low, self.declared.high)


def error_curve(curve: str, named: Iterable[str]) -> dict[float, str]:
    """The names that are points of a curve, by rising temperature."""
    matches = (re.fullmatch(rf"{re.escape(curve)}_(-?[\d.]+)c", name) for name in named)
    return dict(sorted((float(match[1]), match[0]) for match in matches if match))


def lot_spreads(lot: Lot) -> dict[str, LotSpread]:
    """The mean and σ of each measurement that two or more dies have, by name."""
    named = defaultdict(list)
    for run in sorted(lot.binned, key=lambda run: run.started):
        for measurement in run.measurements:
            named[labelled(measurement)].append(measurement)
    return {
        name: LotSpread(found[-1], scatter)
        for name, found in named.items()
        if (scatter := spread([m.value for m in found if m.value is not None]))
    }


def lot_figures(lot: Lot, *, spreads: bool = True) -> list[Measurement]:
    """Counts, yield and inaccuracy; with `spreads`, also NAME.mean, NAME.sigma and NAME.cpk."""
    history = lot.history.values()
    counts = LotCounts(
        lot.name,
        lot.chip,
        lot.simulated,
        binned=len(history),
        good=sum(bins[-1] == Bin.GOOD for bins in history),
        first_good=sum(bins[0] == Bin.GOOD for bins in history),
        retested=len(lot.retests),
        waiting=len(lot.waiting),
        bench_seconds=sum(run.bench_seconds for run in lot.runs + lot.superseded),
    )
    figures = count_figures(counts)
    found = lot_spreads(lot)
    if after := inaccuracy(found, TRIMMED):
        published = found[ERROR_MAX].declared.published
        figures.append(_figure("temp.inaccuracy_3sigma", after, "degC", published))
    if before := inaccuracy(found, UNTRIMMED):
        figures.append(_figure("temp.inaccuracy_3sigma_untrimmed", before, "degC"))
    for name, each in found.items() if spreads else ():
        figures.append(_figure(f"{name}.mean", each.spread.mean, each.declared.unit))
        figures.append(_figure(f"{name}.sigma", each.spread.sigma, each.declared.unit))
        if each.cpk:
            figures.append(_figure(f"{name}.cpk", each.cpk, "1"))
    return figures


def lot_outliers(lot: Lot) -> list[Outlier]:
    """The readings of good dies that lie far from the rest of the lot."""
    return outliers(lot.runs, sorted(lot.superseded + lot.runs, key=lambda run: run.started))


def inaccuracy(spreads: dict[str, LotSpread], curve: str) -> Estimate | None:
    """|mean| + 3σ of the error, at the temperature where that is largest."""
    reaches = [spreads[name].spread.three_sigma for name in error_curve(curve, spreads).values()]
    return max(reaches, key=lambda reach: reach.value, default=None)


def _figure(name: str, value: Estimate, unit: str, published: float | None = None) -> Measurement:
    return Measurement(name, value.value, unit, value.uncertainty, published=published)
