"""The plots of a lot, as data."""

import math

from hil.analysis.statistics import spread
from hil.production.lot import Lot
from hil.production.statistics import error_curve
from hil.results.plot import Axis, Plot, Series
from hil.results.trim_names import ERROR_MAX, TRIMMED, UNTRIMMED

MOST_CURVES = 100  # more would hide the band, which is always of the whole lot


def lot_plots(lot: Lot) -> list[Plot]:
    """Bin Pareto, trim-code histogram, and the errors before and after trimming."""
    bins, codes = lot.bins, lot.trim_codes
    every_code = range(min(codes), max(codes) + 1) if codes else ()
    plots = [
        _bars("lot.bins", "Bins", "Bin", {str(found): count for found, count in bins.items()}),
        _bars(
            "lot.trim_codes",
            "Trim codes",
            "Trim code",
            {str(c): codes.get(c, 0) for c in every_code},
        ),
        _errors("lot.error_untrimmed", "Error before trimming", lot, UNTRIMMED),
        _errors("lot.error_trimmed", "Error after trimming", lot, TRIMMED),
    ]
    return [plot for plot in plots if plot]


def _bars(name: str, title: str, across: str, counts: dict[str, int]) -> Plot | None:
    bars = Series("Dies", list(counts), list(counts.values()), "bars")
    return Plot(name, title, Axis(across), Axis("Dies"), (bars,)) if counts else None


def _errors(name: str, title: str, lot: Lot, curve: str) -> Plot | None:
    curves = []
    for run in lot.binned:
        values = {m.name: m.value for m in run.measurements if m.value is not None}
        if points := error_curve(curve, values):
            # The one stop that is not verified is the trim's, whose error is zero by definition.
            stops_c = error_curve(UNTRIMMED, values)
            curves.append({c: values[points[c]] if c in points else 0.0 for c in stops_c})
    if not curves:
        return None
    label = "Dies" if len(curves) <= MOST_CURVES else f"First {MOST_CURVES} of {len(curves)} dies"
    series = [_joined(label, curves[:MOST_CURVES])]
    every_c = sorted({celsius for each in curves for celsius in each})
    band = {c: s for c in every_c if (s := spread([each[c] for each in curves if c in each]))}
    if band:
        edges = [{c: s.mean.value + k * s.sigma.value for c, s in band.items()} for k in (3, -3)]
        series.append(_joined("Mean ± 3σ", edges, dashed=True))
    axes = Axis("Temperature", "degC"), Axis("Error", "degC")
    return Plot(name, title, *axes, tuple(series), limits=(f"±{ERROR_MAX}",) * (curve == TRIMMED))


def _joined(label: str, curves: list[dict[float, float]], *, dashed: bool = False) -> Series:
    """Many curves as one series, with a gap after each."""
    x = [celsius for curve in curves for celsius in (*curve, max(curve))]
    y = [error for curve in curves for error in (*curve.values(), math.nan)]
    return Series(label, x, y, "dashed" if dashed else "line")
