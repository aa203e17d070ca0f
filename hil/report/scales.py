"""An axis's unit, ticks and grid."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Scale
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator

from hil.report.traces import Floats
from hil.results.plot import Axis
from hil.results.units import scale_for

MOST_RULED_DECADES = 8


def set_up(
    scale: Scale, axis: Axis, traces: Sequence[Floats], set_kind: Callable[[str], None]
) -> float:
    """Labels an axis, and gives the divisor of its prefix."""
    low = min((float(np.fmin.reduce(t, initial=np.inf)) for t in traces), default=np.inf)
    high = max((float(np.fmax.reduce(t, initial=-np.inf)) for t in traces), default=-np.inf)
    divisor, symbol = (0.01, "%") if axis.percent else scale_for(max(-low, high), axis.unit)
    if axis.log and low <= high:
        set_kind("log")
        if high > 100 * low:  # no one prefix suits all the decades, so each tick has its own
            divisor, symbol = scale_for(1, axis.unit)
            scale.set_major_formatter(EngFormatter(sep="") if axis.unit != "1" else "{x:g}")
        else:
            scale.set_major_locator(LogLocator(subs=(1, 2, 5)))
            scale.set_major_formatter("{x:g}")
        scale.set_minor_locator(NullLocator())
    else:
        plain = axis.unit in ("1", "count") and not axis.percent
        counts = plain and high - low >= 1 and not any((t % 1 > 0).any() for t in traces)
        bins = 8 if high - low > 1e-3 * abs(high) else 5  # a narrow span has long labels
        scale.set_major_locator(MaxNLocator(bins, integer=counts, steps=[1, 2, 5, 10]))
    scale.set_label_text(printable(f"{axis.label} ({symbol})" if symbol else axis.label))
    return divisor


def rule_decades(axes: Axes) -> None:
    """The fine grid of log axes, as one line each: minor ticks would cost more than the plot."""
    x_range, y_range = axes.get_xlim(), axes.get_ylim()
    axes.set(xlim=x_range, ylim=y_range)
    for scale, (low, high), across in (
        (axes.xaxis, x_range, y_range),
        (axes.yaxis, y_range, x_range),
    ):
        if scale.get_scale() == "log" and high < low * 10**MOST_RULED_DECADES:
            decades = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)))
            at = np.outer(10**decades, range(2, 10)).ravel()
            line = np.repeat(at, 3), np.tile([*across, np.nan], len(at))
            x, y = line if scale is axes.xaxis else line[::-1]
            axes.plot(x, y, color="#f0f0f0", linewidth=0.6, zorder=0)


def longest_label(scale: Scale) -> int:
    labels = scale.get_major_formatter().format_ticks(list(scale.get_majorticklocs()))
    return max(map(len, labels), default=0)


def printable(text: str) -> str:
    """XML has no place for control characters."""
    return "".join(character if character.isprintable() else " " for character in text)
