"""The plots of a data sheet: a parameter against each condition, and over the dies."""

import math
from collections import defaultdict
from statistics import fmean

import numpy as np

from hil.results.campaign import Parameter, Reading, levels_of
from hil.results.conditions import Conditions, Level, is_number
from hil.results.plot import Axis, Plot, Series
from hil.results.words import Words

MOST_NAMED = 12  # dies; more are drawn in one colour, without a key or error bars
BINS = 24


def parameter_plots(parameter: Parameter, words: Words) -> list[Plot]:
    swept = levels_of(it.measurement.conditions for it in parameter.readings)
    curves = (_against(parameter, words, name) for name in swept)
    return list(filter(None, [*curves, _histogram(parameter, words)]))


def _against(parameter: Parameter, words: Words, name: str) -> Plot | None:
    def others(conditions: Conditions) -> Conditions:
        return {key: level for key, level in conditions.items() if key != name}

    held = others(parameter.typical_at)
    found = [it for it in parameter.readings if name in it.measurement.conditions]
    chosen = [it for it in found if others(it.measurement.conditions) == held]
    if len(levels := levels_of(it.measurement.conditions for it in chosen).get(name, [])) < 2:
        return None
    by_die: dict[str | None, dict[Level, list[Reading]]] = defaultdict(lambda: defaultdict(list))
    for each in chosen:
        by_die[each.serial][each.measurement.conditions[name]].append(each)
    x = levels if all(map(is_number, levels)) else list(map(str, levels))
    series = []
    for serial, at in by_die.items():
        y = [fmean(it.value for it in at[level]) if at[level] else math.nan for level in levels]
        u = [max((it.measurement.uncertainty or 0 for it in at[lv]), default=0) for lv in levels]
        series.append(Series(serial or "", x, y, "marked", u))
    if len(series) > MOST_NAMED:
        y = [value for each in series for value in (*np.asarray(each.y), math.nan)]
        series = [Series("", [*x, x[-1]] * len(series), y)]
    variable = words.variable(name)
    title = f"Against {variable.title}" + f", at {words.point(held)}" * bool(held)
    x_axis = Axis(variable.title[:1].upper() + variable.title[1:], variable.unit)
    return Plot(
        f"{parameter.declared.name}.{name}", title, x_axis, _axis(parameter, words), tuple(series)
    )


def _histogram(parameter: Parameter, words: Words) -> Plot | None:
    """It reaches to the limits, so that the margin shows."""
    if not parameter.rows or len(typical := parameter.rows[0].typical) < 2:
        return None
    values, m = [it.value for it in typical], typical[0].measurement
    ends = [*values, *(it for it in (m.low, m.high) if it is not None and math.isfinite(it))]
    half = (max(ends) - min(ends) or abs(ends[0]) or 1) / (BINS - 1) / 2
    counts, edges = np.histogram(values, BINS, (min(ends) - half, max(ends) + half))
    bars = Series("Dies", (edges[:-1] + edges[1:]) / 2, counts, "bars")
    at = f", at {words.point(parameter.typical_at)}" * bool(parameter.typical_at)
    axes = _axis(parameter, words), Axis("Dies", "count")
    return Plot(f"{m.name}.dies", f"Over the dies{at}", *axes, (bars,), limits=(m.name,))


def _axis(parameter: Parameter, words: Words) -> Axis:
    m = parameter.declared
    return Axis(words.of(m.name).title or m.name, m.unit)
