"""Draws plots. No pyplot, so no window opens and a user's own figures are left alone."""

import io
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from hil.errors import InputError
from hil.files.writing import replacing
from hil.report.panel import WIDTH_IN, Panel
from hil.report.traces import thinned
from hil.results.measurement import Measurement
from hil.results.plot import Plot

__all__ = ["FORMATS", "save", "svg", "thinned"]

FORMATS = ("png", "svg", "pdf")
STYLE = {
    "axes.axisbelow": True,
    "axes.formatter.limits": (-5, 8),
    "axes.formatter.offset_threshold": 6,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titley": 1.0,  # or each drawing measures the ticks, to place titles that are not there
    "axes.xmargin": 0.02,
    "axes.ymargin": 0.1,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "grid.color": "#e0e0e0",
    "legend.columnspacing": 1.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # journals refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "hil",  # the same data gives the same file
    "text.parse_math": False,
}
UNDATED = {
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "pdf": {"CreationDate": None},
}


def save(
    plots: Sequence[Plot],
    path: str | Path,
    measurements: Iterable[Measurement] = (),
    *,
    simulated: bool = False,
) -> None:
    """One figure with the plots below one another, in the format that the name ends in."""
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if not plots:
        raise InputError(f"{path}: there is nothing to plot")
    picture = rendered(plots, kind, measurements, simulated)
    with replacing(path) as partial:
        partial.write_bytes(picture)


def svg(plot: Plot, measurements: Iterable[Measurement] = (), *, simulated: bool = False) -> str:
    """An <svg> element to put in a page. Plots of different names share no id."""
    text = rendered([plot], "svg", measurements, simulated).decode()
    prefix = re.sub(r"[^A-Za-z0-9]", "-", plot.name) + "-"
    # The look-ahead keeps this inside tags, and away from users' text.
    pattern = r'( id="|href="#|url\(#)(?=[^<>]*>)'
    return re.sub(pattern, rf"\g<1>{prefix}", text[text.index("<svg") :])


def rendered(
    plots: Sequence[Plot], kind: str, measurements: Iterable[Measurement], simulated: bool
) -> bytes:
    by_name = {measurement.name: measurement for measurement in measurements}
    picture = io.BytesIO()
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, height_in = Figure(), 0.0
        for plot in reversed(plots):
            height_in = Panel(figure, plot, by_name).place(height_in, simulated)
        figure.set_size_inches(WIDTH_IN, height_in)
        figure.savefig(picture, format=kind, dpi=200, metadata=UNDATED.get(kind))
    return picture.getvalue()
