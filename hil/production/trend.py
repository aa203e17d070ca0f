"""One measurement over all lots, as control charts by lot, by station and by socket."""

import json
import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from hil.analysis.control import between_sigma, broken_rules
from hil.errors import InputError
from hil.production.outliers import Outlier, centre, far
from hil.results.bins import Bin
from hil.results.conditions import Conditions, spelt
from hil.results.plot import Axis, Mark, Plot, Series
from hil.store import Store
from hil.store.overview import Readings
from hil_instruments.suggestion import suggestion

GOOD = Bin.GOOD.value
MOST_NAMED, MOST_MARKED = 24, 12  # points of a plot


@dataclass(frozen=True)
class Point:
    label: str
    count: int
    mean: float
    low: float  # its control limits
    high: float
    rules: list[str]  # that it breaks


@dataclass(frozen=True)
class Trend:
    """The control charts of one measurement of one chip."""

    name: str
    chip: str
    simulated: bool
    unit: str
    conditions: Conditions
    centre: float
    by: dict[str, list[Point]]  # lot, station and socket
    outliers: list[Outlier]

    @property
    def title(self) -> str:
        at = f" at {spelt(self.conditions)}" * bool(self.conditions)
        return f"{self.name}{at}, of {self.chip}{' (simulated)' * self.simulated}"

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def shown(self, kind: str, most: int) -> list[Point]:
        """For a table: the last points, and the last of those before them that break a rule."""
        points = self.by[kind]
        return [it for it in points[:-most] if it.rules][-most:] + points[-most:]

    def plots(self) -> list[Plot]:
        return [self._plot(kind, points) for kind, points in self.by.items()]

    def _plot(self, kind: str, points: Sequence[Point]) -> Plot:
        named = len(points) <= MOST_NAMED
        places = range(len(points)) if named else range(1, len(points) + 1)
        x: list[Any] = [it.label for it in points] if named else list(places)
        limits = [*(it.low for it in points), math.nan, *(it.high for it in points)]
        series = (
            Series("Mean", x, [it.mean for it in points], "marked" if kind == "lot" else "points"),
            Series("Control limits", [*x, x[-1], *x], limits, "dashed"),
            Series("Centre", x, [self.centre] * len(x)),
        )
        broken = [(at, it) for at, it in zip(places, points, strict=True) if it.rules]
        marks = tuple(
            Mark("" if named else it.label, at, it.mean) for at, it in broken[-MOST_MARKED:]
        )
        axes = Axis(kind.capitalize() + ", in order" * (not named)), Axis(self.name, self.unit)
        return Plot(f"trend.{kind}", f"{self.title}, by {kind}", *axes, series, marks)


def read_trends(store: Store, name: str) -> list[Trend]:
    """The control charts of a measurement: one set for each chip, with silicon before the model."""
    if not (found := store.readings(name)):
        names = store.measurement_names()
        advice = suggestion(name, names) if names else "it has no lot with a good die yet"
        raise InputError(f"{store.label}: no lot has measured {name}; {advice}")
    return [_trend(name, each) for each in sorted(found, key=lambda it: (it.simulated, it.chip))]


def _trend(name: str, readings: Readings) -> Trend:
    lots: dict[str, list[float]] = defaultdict(list)
    for lot, _, _, _, _, value in readings.rows:
        lots[lot].append(value)
    means = {lot: math.fsum(values) / len(values) for lot, values in lots.items()}
    stations: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    sockets: dict[tuple[str, int], list[float]] = defaultdict(list)
    for lot, station, socket, _, _, value in readings.rows:
        stations[station][lot].append(value)
        sockets[station, socket].append(value - means[lot])  # or a lot would pass for a socket
    squares = math.fsum(it * it for values in sockets.values() for it in values)
    within = math.sqrt(squares / max(len(readings.rows) - len(lots), 1))
    middle = statistics.median(means.values())
    between = between_sigma([*means.values()], [within / len(it) ** 0.5 for it in lots.values()])

    def points(
        groups: dict[str, list[list[float]]], spread: float, *, in_time: bool = False
    ) -> list[Point]:
        """Each group has the values of each of its lots."""
        counts = [sum(map(len, parts)) for parts in groups.values()]
        levels = [
            math.fsum(map(math.fsum, parts)) / n
            for parts, n in zip(groups.values(), counts, strict=True)
        ]
        sigmas = [
            math.hypot(spread * math.hypot(*map(len, parts)) / n, within / n**0.5)
            for parts, n in zip(groups.values(), counts, strict=True)
        ]
        scores = [(it - middle) / s if s else 0.0 for it, s in zip(levels, sigmas, strict=True)]
        rows = zip(
            groups, counts, levels, sigmas, broken_rules(scores, in_time=in_time), strict=True
        )
        return [
            Point(at, n, it, middle - 3 * s, middle + 3 * s, rules) for at, n, it, s, rules in rows
        ]

    by_socket = {
        f"{station} " * (len(stations) > 1) + str(socket): [[middle + it for it in values]]
        for (station, socket), values in sorted(
            sockets.items(), key=lambda it: (it[0][0], it[0][1] or 0)
        )
    }
    by_station = {at: [*parts.values()] for at, parts in sorted(stations.items())}
    by = {
        "lot": points({lot: [values] for lot, values in lots.items()}, between, in_time=True),
        "station": points(by_station, between),
        "socket": points(by_socket, 0.0),
    }
    if len(stations) == 1:  # it has no other to differ from
        by["station"] = [replace(it, rules=[]) for it in by["station"]]
    conditions = json.loads(readings.conditions) or {}
    outliers = _outliers(name, readings)
    return Trend(
        name, readings.chip, readings.simulated, readings.unit, conditions, middle, by, outliers
    )


def _outliers(name: str, readings: Readings) -> list[Outlier]:
    good: dict[str, list[float]] = defaultdict(list)
    latest = {}
    for lot, _, _, serial, found, value in readings.rows:
        latest[lot, serial] = value if found == GOOD else None
        if found == GOOD:
            good[lot].append(value)
    centres = {lot: centre(values) for lot, values in good.items()}
    return [
        Outlier(serial, lot, name, value, readings.unit, *where)
        for (lot, serial), value in latest.items()
        if value is not None and (where := far(value, centres[lot]))
    ]
