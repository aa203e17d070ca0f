"""One plot on a figure.

The margins are worked out here, in inches, from the lengths of the texts. Matplotlib's layout
engines would measure them instead, which more than doubles the time that a report takes.
"""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, TransformedBbox

from hil.report import scales
from hil.report.scales import printable
from hil.report.traces import Floats, categories, points, thinned
from hil.results.measurement import Measurement
from hil.results.plot import Plot, Series

WIDTH_IN, AXES_HEIGHT_IN = 5.4, 2.25
CHARACTER_IN, LINE_IN = 0.08, 0.17  # of DejaVu Sans, with a little to spare
TITLE_CHARACTERS, KEY_CHARACTERS, AXIS_CHARACTERS, Y_LABEL_CHARACTERS = 58, 80, 54, 36
MOST_VECTOR_POINTS = 3000  # a larger cloud of points is drawn as an image
MOST_LABELLED_BARS = 8
MOST_ERROR_BARS = 200
# Okabe and Ito's, which stay apart for the colour-blind; red is kept for limits.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#444444", "#8c6d31", "#999999")
MARKERS = "oxs^Dv"  # for a printer without colour
LIMIT_LINE: dict[str, Any] = {"color": "#c62828", "linestyle": "--", "linewidth": 1}
MARK_LABEL: dict[str, Any] = {
    "textcoords": "offset points",
    "ha": "center",
    "size": 8,
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
}
STAMP: dict[str, Any] = {"size": 7, "color": "#8a5a00"}
LINES = {"line": "-", "dashed": "--", "marked": "-", "points": "none"}


class Panel:
    def __init__(self, figure: Figure, plot: Plot, measured: Mapping[str, Measurement]) -> None:
        self._figure, self._plot, self._names = figure, plot, categories(plot)
        self._axes = axes = figure.add_axes((0, 0, 1, 1))
        self._key: list[tuple[Any, str]] = []
        self._slant_in = 0.0
        traces = [points(series, plot, self._names) for series in plot.series]
        self._x_scale = scales.set_up(axes.xaxis, plot.x, [x for x, _ in traces], axes.set_xscale)
        self._y_scale = scales.set_up(axes.yaxis, plot.y, [y for _, y in traces], axes.set_yscale)
        if not any(np.isfinite(x + y).any() for x, y in traces):
            axes.text(0.5, 0.5, "No data", ha="center", transform=axes.transAxes)
            axes.set(xticks=[], yticks=[])
            return
        self._draw_series([(x / self._x_scale, y / self._y_scale) for x, y in traces])
        self._draw_names()
        self._draw_limits(measured)
        self._draw_marks()
        scales.rule_decades(axes)

    def place(self, bottom_in: float, simulated: bool) -> float:
        """From the bottom up: key, x label, axes, title. Gives the height of its top edge."""
        figure, axes = self._figure, self._axes
        inches = figure.dpi_scale_trans
        y_label = textwrap.wrap(axes.get_ylabel(), Y_LABEL_CHARACTERS)
        label_in = 0.04 + LINE_IN * len(y_label)
        ticks = max(4, scales.longest_label(axes.yaxis))
        left_in, right_in = label_in + 0.13 + CHARACTER_IN * ticks, WIDTH_IN - 0.22
        at_in = self._place_key(bottom_in + 0.04)
        axes.xaxis.set_label_coords((left_in + right_in) / 2, at_in + LINE_IN, inches)
        if simulated:  # a figure gets copied out of its report
            figure.text(0.04, at_in + 0.05, "Simulated", transform=inches, **STAMP)
        at_in += LINE_IN + 0.27 + self._slant_in
        frame = Bbox.from_extents(left_in, at_in, right_in, at_in + AXES_HEIGHT_IN)
        # The figure's height is not yet known, so its fractions are worked out when it is drawn.
        axes.set_axes_locator(lambda *_: TransformedBbox(frame, inches - figure.transFigure))  # type: ignore[arg-type]
        axes.set_ylabel("\n".join(y_label))
        axes.yaxis.set_label_coords(label_in, at_in + AXES_HEIGHT_IN / 2, inches)
        at_in += AXES_HEIGHT_IN + 0.2
        # Matplotlib's own wrapping would read the title as mathtext.
        title = textwrap.wrap(printable(self._plot.title), TITLE_CHARACTERS)
        figure.text(0.04, at_in, "\n".join(title), size=10, weight="bold", transform=inches)
        return at_in + LINE_IN * len(title) + 0.04

    def _place_key(self, bottom_in: float) -> float:
        """Below the axes, where it hides no data."""
        if not self._key:
            return bottom_in
        labels = [textwrap.fill(printable(text), KEY_CHARACTERS - 8) for _, text in self._key]
        widths = [len(label) + 7 for label in labels]
        fits = sum(widths) <= KEY_CHARACTERS
        columns = len(labels) if fits else max(1, KEY_CHARACTERS // max(widths))
        self._figure.legend(
            [handle for handle, _ in self._key],
            labels,
            loc="lower center",
            bbox_to_anchor=(WIDTH_IN / 2, bottom_in),
            bbox_transform=self._figure.dpi_scale_trans,
            borderaxespad=0,
            ncols=columns,
        )
        rows = math.ceil(len(labels) / columns) + "".join(labels).count("\n")
        return bottom_in + 0.04 + LINE_IN * rows

    def _draw_series(self, traces: list[tuple[Floats, Floats]]) -> None:
        """One without a label joins the last of its style, so that a family has one colour."""
        bars = [n for n, series in enumerate(self._plot.series) if series.style == "bars"]
        last: dict[str, int] = {}
        next_colour = 0
        for n, (series, (x, y)) in enumerate(zip(self._plot.series, traces, strict=True)):
            if series.label or series.style not in last:
                last[series.style], next_colour = next_colour, next_colour + 1
            if series.style == "bars":
                handle = self._bars(x, y, last["bars"], bars.index(n), len(bars))
            else:
                handle = self._line(x, y, series, last[series.style])
            if series.uncertainty is not None:
                self._uncertainty(x, y, series, last[series.style], len(bars) > 1)
            if series.label and (len(traces) > 1 or series.style == "points"):
                self._key.append((handle, series.label))

    def _uncertainty(self, x: Floats, y: Floats, series: Series, colour: int, beside: bool) -> None:
        """Error bars, or a band around a line. Bars that stand beside others get none."""
        size = np.broadcast_to(np.abs(series.uncertainty), y.shape) / self._y_scale  # type: ignore[arg-type]
        low, high, tone = y - size, y + size, COLOURS[colour % len(COLOURS)]
        if self._plot.y.log:  # or one bar that nears zero would set the scale
            low = np.maximum(low, y / 3)
        if series.style in ("line", "dashed") or len(x) > MOST_ERROR_BARS:
            some = slice(None, None, len(x) // MOST_VECTOR_POINTS + 1)
            self._axes.fill_between(x[some], low[some], high[some], color=tone, alpha=0.2, lw=0)
        elif series.style != "bars" or not beside:
            ends = np.column_stack((low, high, np.full(len(x), np.nan))).ravel()
            tone = "black" if series.style == "bars" else tone
            self._axes.plot(np.repeat(x, 3), ends, color=tone, linewidth=0.8, marker="_")

    def _bars(self, x: Floats, y: Floats, colour: int, place: int, count: int) -> object:
        steps = np.diff(np.unique(x[np.isfinite(x)]))
        width = (0.8 * steps.min() if len(steps) and not self._names else 0.65) / count
        x = x + (place - (count - 1) / 2) * width
        bars = self._axes.bar(x, y, width, color=COLOURS[colour % len(COLOURS)])
        if len(x) * count <= MOST_LABELLED_BARS:
            labels = [f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}" for value in y]
            self._axes.bar_label(bars, labels, padding=2, size=8)
        return bars

    def _line(self, x: Floats, y: Floats, series: Series, colour: int) -> object:
        if series.style not in LINES:
            raise ValueError(f"no style {series.style!r}; use bars, {', '.join(LINES)}")
        if series.style != "points":
            x, y = thinned(x, y, log=self._plot.x.log)
        style: dict[str, Any] = {
            "color": COLOURS[colour % len(COLOURS)],
            "linestyle": LINES[series.style],
            "linewidth": 0.8 if len(x) > 500 or np.isnan(y).sum() > 10 else 1.3,
        }
        if series.style in ("marked", "points"):
            size = 5 if series.style == "points" and len(x) < 200 else 3.5
            style |= {"marker": MARKERS[colour % len(MARKERS)], "markersize": size}
            if len(x) > MOST_VECTOR_POINTS:
                style |= {"markersize": 1, "rasterized": True}
        else:  # a sample between two gaps would not show
            there = np.pad(np.isfinite(y), 1)
            if (lone := there[1:-1] & ~there[:-2] & ~there[2:]).any():
                style |= {"marker": ".", "markevery": lone}
        return self._axes.plot(x, y, **style)[0]

    def _draw_names(self) -> None:
        if not (names := [printable(name) for name in self._names]):
            return
        room, turn = AXIS_CHARACTERS // len(names), dict[str, Any]()
        if max(len(word) for name in names for word in [*name.split(), ""]) <= room:
            names = [textwrap.fill(name, max(room, 1)) for name in names]
            self._slant_in = LINE_IN * max(name.count("\n") for name in names)
        else:
            turn = {"rotation": 50, "ha": "right", "va": "center", "rotation_mode": "anchor"}
            self._slant_in = 0.7 * CHARACTER_IN * max(map(len, names))
        self._axes.set_xticks(range(len(names)), names, **turn)
        spare = max(0, 3 - len(names)) / 2  # or one bar would fill the plot
        self._axes.set_xlim(-0.6 - spare, len(names) - 0.4 + spare)
        self._axes.xaxis.grid(False)

    def _draw_limits(self, measured: Mapping[str, Measurement]) -> None:
        """A name with ± before it limits a magnitude, and is drawn on both sides of zero."""
        plot, lines = self._plot, {}
        for name in plot.limits:
            if not (m := measured.get(name.removeprefix("±"))):
                continue
            signs = (1, -1) if name.startswith("±") else (1,)
            for at in [s * limit for limit in (m.low, m.high) if limit is not None for s in signs]:
                if m.unit == plot.y.unit:
                    lines[m.name] = self._axes.axhline(at / self._y_scale, **LIMIT_LINE)
                elif m.unit == plot.x.unit:
                    lines[m.name] = self._axes.axvline(at / self._x_scale, **LIMIT_LINE)
        # By name, since a limit on a curve's peak is not one on all its points.
        self._key += [(line, f"Limit of {', '.join(lines)}") for line in list(lines.values())[:1]]

    def _draw_marks(self) -> None:
        for mark in self._plot.marks:
            if math.isfinite(mark.x) and math.isfinite(mark.y):
                point = mark.x / self._x_scale, mark.y / self._y_scale
                self._axes.plot(*point, "o", color="black", fillstyle="none", markersize=5)
                self._axes.annotate(printable(mark.label), point, (0, 6), **MARK_LABEL)
