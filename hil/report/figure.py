"""Draws plots. No pyplot, so no window opens and a user's own figures are left alone."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Scale
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from hil.errors import InputError
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Plot, Series
from hil.results.units import scale_for

Floats = NDArray[np.float64]

FORMATS = ("png", "svg", "pdf")
WIDTH_IN, HEIGHT_IN = 6.4, 3.5
TITLE_CHARACTERS = 66
COLUMNS = 1200  # a long trace keeps its least and greatest value in each; about one a pixel
MOST_VECTOR_POINTS = 3000  # a larger cloud of points is drawn as an image
# Okabe and Ito's, which stay apart for the colour-blind; red is kept for limits.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#444444", "#8c6d31", "#999999")
LIMIT_LINE: dict[str, Any] = {"color": "#c62828", "linestyle": "--", "linewidth": 1}
MARK_LABEL: dict[str, Any] = {
    "ha": "center",
    "size": 8,
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
}
LINES: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "marked": {"marker": "o"},
    "points": {"marker": "o", "linestyle": "none"},
}
STYLE = {
    "axes.axisbelow": True,
    "axes.formatter.limits": (-5, 8),
    "axes.formatter.offset_threshold": 6,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.xmargin": 0.02,
    "axes.ymargin": 0.08,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 9,
    "grid.color": "#e4e4e4",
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
    picture = _render(plots, kind, measurements, simulated)
    try:
        path.write_bytes(picture)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None


def svg(plot: Plot, measurements: Iterable[Measurement] = (), *, simulated: bool = False) -> str:
    """An <svg> element to put in a page. Plots of different names share no id."""
    text = _render([plot], "svg", measurements, simulated).decode()
    prefix = re.sub(r"[^A-Za-z0-9]", "-", plot.name) + "-"

    def renamed(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", tag[0])

    return re.sub(r"<[^>]*>", renamed, text[text.index("<svg") :])


def _render(
    plots: Sequence[Plot], kind: str, measurements: Iterable[Measurement], simulated: bool
) -> bytes:
    by_name = {measurement.name: measurement for measurement in measurements}
    picture = io.BytesIO()
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((WIDTH_IN, HEIGHT_IN * len(plots)), layout="constrained")
        for row, plot in enumerate(plots, 1):
            limited = [by_name[name] for name in plot.limits if name in by_name]
            _draw(figure.add_subplot(len(plots), 1, row), plot, limited)
        if simulated:
            figure.text(0.99, 0.01, "Simulated", ha="right", size=7, color="#8a5a00")
        figure.savefig(picture, format=kind, dpi=200, metadata=UNDATED.get(kind))
    return picture.getvalue()


def _draw(axes: Axes, plot: Plot, limited: Sequence[Measurement]) -> None:
    names = [str(x) for s in plot.series if _is_named(s) for x in np.asarray(s.x)]
    names = list(dict.fromkeys(names))
    traces = [_trace(series, plot, names) for series in plot.series]
    x_scale = _set_up(axes.xaxis, plot.x, [x for x, _ in traces], axes.set_xscale)
    y_scale = _set_up(axes.yaxis, plot.y, [y for _, y in traces], axes.set_yscale)
    # Matplotlib's own wrapping would read the title as mathtext.
    axes.set_title(textwrap.fill(_printable(plot.title), TITLE_CHARACTERS))

    if not any(np.isfinite(x + y).any() for x, y in traces):
        axes.text(0.5, 0.5, "No data", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return

    key: list[tuple[Any, str]] = []
    bars = [n for n, series in enumerate(plot.series) if series.style == "bars"]
    for n, (series, (x, y)) in enumerate(zip(plot.series, traces, strict=True)):
        x, y, colour = x / x_scale, y / y_scale, COLOURS[n % len(COLOURS)]
        if series.style == "bars":
            steps = np.diff(np.unique(x[np.isfinite(x)]))
            width = 0.8 * (steps.min() if len(steps) and not names else 1) / len(bars)
            x = x + (bars.index(n) - (len(bars) - 1) / 2) * width
            key.append((axes.bar(x, y, width, color=colour), series.label))
        else:
            key.append((_line(axes, x, y, series.style, colour, plot.x.log), series.label))
    key = [entry for entry in key if entry[1] and len(key) > 1]
    if names:
        slanted = len(names) * max(map(len, names)) > 70
        turn: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(names)), map(_printable, names), **(turn if slanted else {}))
        axes.xaxis.grid(False)

    lines = []
    for measurement in limited:
        for limit in {measurement.low, measurement.high}:
            if limit is not None and measurement.unit == plot.y.unit:
                lines.append(axes.axhline(limit / y_scale, **LIMIT_LINE))
            elif limit is not None and measurement.unit == plot.x.unit:
                lines.append(axes.axvline(limit / x_scale, **LIMIT_LINE))
    key += [(line, "Limit") for line in lines[:1]]
    for mark in plot.marks:
        if math.isfinite(mark.x) and math.isfinite(mark.y):
            point = mark.x / x_scale, mark.y / y_scale
            axes.plot(*point, "o", markerfacecolor="none", markeredgecolor="black", markersize=5)
            label = _printable(mark.label)
            axes.annotate(label, point, (0, 6), textcoords="offset points", **MARK_LABEL)
    if key:
        # Below the axes, where it hides no data.
        labels = [_printable(label) for _, label in key]
        axes.legend(
            [handle for handle, _ in key],
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=9 if names and slanted else 4.2,
            ncols=max(1, 80 // (max(map(len, labels)) + 8)),
        )


def _is_named(series: Series) -> bool:
    return np.asarray(series.x).dtype.kind in "US"


def _trace(series: Series, plot: Plot, names: list[str]) -> tuple[Floats, Floats]:
    """NaN wherever a point cannot be drawn."""
    places = [names.index(str(x)) for x in np.asarray(series.x)] if _is_named(series) else series.x

    def drawable(values: Floats, axis: Axis) -> Floats:
        return np.where(np.isfinite(values) & ((values > 0) | (not axis.log)), values, np.nan)

    x, y = np.asarray(places, dtype=np.float64), np.asarray(series.y, dtype=np.float64)
    return drawable(x, plot.x), drawable(y, plot.y)


def _set_up(scale: Scale, axis: Axis, traces: Sequence[Floats], set_kind: Any) -> float:
    """Labels an axis, and gives the divisor of its prefix."""
    low = min((float(np.fmin.reduce(t, initial=np.inf)) for t in traces), default=np.inf)
    high = max((float(np.fmax.reduce(t, initial=-np.inf)) for t in traces), default=-np.inf)
    divisor, symbol = scale_for(max(-low, high), axis.unit)
    if axis.log and low <= high:
        set_kind("log")
        if high > 100 * low:  # no one prefix suits all the decades, so each tick has its own
            divisor, symbol = scale_for(1, axis.unit)
            scale.set_major_formatter(EngFormatter(sep=""))
        else:
            scale.set_major_locator(LogLocator(subs=(1, 2, 5)))
            scale.set_major_formatter("{x:g}")
        scale.set_minor_formatter(NullFormatter())
    elif axis.unit == "1" and high - low >= 1 and not any((t % 1 > 0).any() for t in traces):
        scale.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    scale.set_label_text(_printable(f"{axis.label} ({symbol})" if symbol else axis.label))
    return divisor


def _line(axes: Axes, x: Floats, y: Floats, style: str, colour: str, log: bool) -> Artist:
    if style != "points":
        x, y = thinned(x, y, log=log)
    look = {"color": colour, "linewidth": 0.7 if len(x) > 500 else 1.3, **LINES[style]}
    if "marker" not in look:  # a sample between two gaps would not show
        there = np.pad(np.isfinite(y), 1)
        if (lone := there[1:-1] & ~there[:-2] & ~there[2:]).any():
            look |= {"marker": ".", "markevery": lone}
    elif len(x) > MOST_VECTOR_POINTS:
        look |= {"markersize": 1, "rasterized": True}
    return axes.plot(x, y, **look)[0]


def thinned(x: Floats, y: Floats, *, log: bool = False) -> tuple[Floats, Floats]:
    """A trace that looks the same: each column keeps its extremes and its first gap."""
    if len(x) <= 4 * COLUMNS or not (x[1:] >= x[:-1]).all():
        return x, y
    edges = (np.geomspace if log else np.linspace)(x[0], x[-1], COLUMNS + 1)
    starts = np.unique([0, *np.searchsorted(x, edges[1:-1])])
    keep = {0, len(x) - 1}
    for start, part in zip(starts, np.split(y, starts[1:]), strict=True):
        gap = np.isnan(part)
        if gap.any():
            keep.add(start + gap.argmax())
        if not gap.all():
            keep |= {start + np.nanargmin(part), start + np.nanargmax(part)}
    order = sorted(keep)
    return x[order], y[order]


def _printable(text: str) -> str:
    """XML has no place for control characters."""
    return "".join(character if character.isprintable() else " " for character in text)
