"""From a series to the points that are drawn."""

import numpy as np
from numpy.typing import NDArray

from hil.results.plot import Axis, Plot, Series

Floats = NDArray[np.float64]

COLUMNS = 1200  # a long trace keeps its least and greatest value in each; about one a pixel


def categories(plot: Plot) -> list[str]:
    """The names along the x axis, if it has names."""
    return list(dict.fromkeys(str(x) for s in plot.series if _is_named(s) for x in np.asarray(s.x)))


def points(series: Series, plot: Plot, names: list[str]) -> tuple[Floats, Floats]:
    """NaN wherever a point cannot be drawn."""
    places = [names.index(str(x)) for x in np.asarray(series.x)] if _is_named(series) else series.x

    def drawable(values: Floats, axis: Axis) -> Floats:
        return np.where(np.isfinite(values) & ((values > 0) | (not axis.log)), values, np.nan)

    x, y = np.asarray(places, dtype=np.float64), np.asarray(series.y, dtype=np.float64)
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError(
            f"series {series.label!r} has x of shape {x.shape} and y of shape {y.shape}; "
            "give two lists of one length"
        )
    return drawable(x, plot.x), drawable(y, plot.y)


def thinned(x: Floats, y: Floats, *, log: bool = False) -> tuple[Floats, Floats]:
    """A trace that looks the same: each column keeps its extremes and its first gap."""
    if len(x) <= 4 * COLUMNS or not (x[1:] >= x[:-1]).all():
        return x, y
    edges = (np.geomspace if log else np.linspace)(x[0], x[-1], COLUMNS + 1)
    starts = np.unique([0, *np.searchsorted(x, edges[1:-1])])
    keep = {0, len(x) - 1}
    for start, part in zip(starts, np.split(y, starts[1:]), strict=True):
        gap = np.isnan(part)
        if not gap.any():
            keep |= {start + part.argmin(), start + part.argmax()}
            continue
        keep.add(start + gap.argmax())
        if not gap.all():
            keep |= {start + np.nanargmin(part), start + np.nanargmax(part)}
    order = sorted(keep)
    return x[order], y[order]


def _is_named(series: Series) -> bool:
    return np.asarray(series.x).dtype.kind in "US"
