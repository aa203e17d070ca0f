"""A parameter as the lines of a data sheet, whose numbers share one unit and one last place."""

import math
from dataclasses import dataclass

from hil.results.campaign import Parameter, Reading, Row, levels_of
from hil.results.conditions import Level, is_number, point_of
from hil.results.measurement import Verdict
from hil.results.units import SMALLEST_PLAIN, scale_for
from hil.results.words import Words

MOST_DIGITS = 5
MOST_POINTS_NAMED = 3


@dataclass(frozen=True)
class Line:
    name: str  # empty on all but a parameter's first line
    conditions: str
    verdict: str  # empty without limits
    minimum: str = ""
    typical: str = ""
    maximum: str = ""
    sigma: str = ""
    uncertainty: str = ""
    unit: str = ""
    limits: str = ""
    published: str = ""
    worst: Reading | None = None


def lines_of(parameter: Parameter, words: Words) -> list[Line]:
    """One for each pair of limits, and one for the readings that the bench could not take."""
    m, rows, lines = parameter.declared, parameter.rows, list[Line]()
    fixed = words.of(m.name).conditions
    largest = max((abs(it.value) for it in parameter.readings), default=0.0)
    size = abs(rows[0].mean or 0.0) if rows else 0.0
    scale, symbol = scale_for(max(size, largest / 100), m.unit)
    places = _places(largest / scale, rows, scale)

    def number(value: float | None, form: str = "") -> str:
        form = form or ("z.2e" if 0 < largest / scale < SMALLEST_PLAIN else f"z.{places}f")
        return "" if value is None else format(value / scale, form)

    def error(value: float | None) -> str:
        if not value or largest / scale < SMALLEST_PLAIN:
            return "" if value is None else f"{value / scale:.2g}"
        two_digits = max(1 - math.floor(math.log10(value / scale)), 0)
        return f"{value / scale:.{min(two_digits, places + 2)}f}"

    for row in rows:
        low, high = (
            number(getattr(row.readings[0].measurement, it), "g") for it in ("low", "high")
        )
        limits = (
            f"{low} to {high}" if low and high else (low and f"≥ {low}") or (high and f"≤ {high}")
        )
        swept = _corner(row, parameter, words) if len(rows) > 1 else ""
        lines.append(
            Line(
                "" if lines else m.name,
                "; ".join(filter(None, ["" if lines else fixed, swept])),
                row.verdict if limits else "",
                number(row.readings[0].value),
                number(row.mean),
                number(row.readings[-1].value),
                error(row.sigma),
                error(row.uncertainty),
                symbol,
                limits,
                "" if lines else number(m.published, "g"),
                row.worst,
            )
        )
    if count := parameter.unmeasured:
        text = f"{count} of {count + len(parameter.readings)} not measured"
        lines.append(Line("" if lines else m.name, text, Verdict.ERROR))
    return lines


def span(words: Words, name: str, levels: list[Level]) -> str:
    """The range of a condition, or all its levels if they are words."""
    if len(levels) > 1 and all(map(is_number, levels)):
        return words.levels(name, levels[0], levels[-1])
    return " or ".join(words.levels(name, level) for level in levels)


def _places(largest: float, rows: list[Row], scale: float) -> int:
    """Down to the uncertainty's first digit or two, but never more than a reader can take in."""
    if all((it.value / scale).is_integer() for row in rows for it in row.readings):
        return int(any(round((row.mean or 0.0) / scale, 6) % 1 for row in rows))
    most = MOST_DIGITS - 1 - math.floor(math.log10(largest or 1))
    if not (uncertainty := rows[0].uncertainty):
        return max(most - 1, 0)
    return max(min(-math.floor(math.log10(uncertainty / scale / 3)), most), 0)


def _corner(row: Row, parameter: Parameter, words: Words) -> str:
    """The conditions that set this row apart from the parameter's others."""
    everywhere = levels_of(it.measurement.conditions for it in parameter.readings)
    points = {point_of(it.measurement.conditions): it.measurement.conditions for it in row.readings}
    here = levels_of(points.values())
    narrowed = {name: levels for name, levels in here.items() if levels != everywhere[name]}
    within = {
        point_of(it.measurement.conditions)
        for it in parameter.readings
        if all(it.measurement.conditions.get(name) in narrowed[name] for name in narrowed)
    }
    if within == points.keys():
        return ", ".join(span(words, name, levels) for name, levels in narrowed.items())
    if len(points) <= MOST_POINTS_NAMED:
        return "; ".join(map(words.point, points.values()))
    return f"{len(points)} of the points"
