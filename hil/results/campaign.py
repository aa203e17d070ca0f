"""Many runs of one chip, and what a data sheet says of each parameter."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from hil.results.conditions import TEMPERATURE, Conditions, Level, is_number
from hil.results.measurement import Measurement, Verdict, worst
from hil.results.record import RunRecord
from hil.results.words import Words

ROOM_C = 25.0  # where data sheets give typical figures


@dataclass(frozen=True)
class Planned:
    """A run that a campaign is to have."""

    folder: str  # below the campaign's
    serial: str | None
    conditions: Conditions = field(default_factory=dict)


@dataclass(frozen=True)
class Reading:
    folder: str
    serial: str | None
    measurement: Measurement

    @property
    def value(self) -> float:
        return self.measurement.value or 0.0


@dataclass(frozen=True)
class Row:
    """The readings of a parameter that have one pair of limits. Each has a value."""

    readings: list[Reading]  # from the lowest to the highest
    typical: list[Reading]  # those at the parameter's typical point, which one of its rows has

    @property
    def mean(self) -> float | None:
        return statistics.fmean(it.value for it in self.typical) if self.typical else None

    @property
    def sigma(self) -> float | None:
        return statistics.stdev(it.value for it in self.typical) if len(self.typical) > 1 else None

    @property
    def uncertainty(self) -> float | None:
        """That of a usual reading."""
        stated = [it.measurement.uncertainty or 0.0 for it in self.typical or self.readings]
        return statistics.median(stated) or None

    @property
    def worst(self) -> Reading | None:
        """The one that is nearest to a limit, or furthest beyond it."""
        if self.readings[0].measurement.margin is None:
            return None
        return min(self.readings, key=lambda it: it.measurement.margin or 0.0)

    @property
    def verdict(self) -> Verdict:
        return worst(it.measurement.verdict for it in self.readings)


@dataclass(frozen=True)
class Parameter:
    """All readings of one name and unit."""

    declared: Measurement  # the first, for its name, unit and published value
    readings: list[Reading]  # that have a value
    unmeasured: int
    typical_at: Conditions

    @cached_property
    def rows(self) -> list[Row]:
        """That of the typical point is first."""
        alike: dict[object, list[Reading]] = defaultdict(list)
        for each in sorted(self.readings, key=lambda it: it.value):
            alike[each.measurement.low, each.measurement.high].append(each)
        rows = [
            Row(readings, [it for it in readings if it.measurement.conditions == self.typical_at])
            for readings in alike.values()
        ]
        return sorted(rows, key=lambda row: not row.typical)


@dataclass(frozen=True)
class Campaign:
    """The runs of a campaign, by folder, and those that it still lacks."""

    words: Words
    runs: dict[str, RunRecord]
    missing: Sequence[Planned] = ()
    warnings: Sequence[str] = ()

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.runs.values())

    @property
    def verdict(self) -> Verdict:
        """A campaign that lacks a run is no pass."""
        lacking = [Verdict.ERROR] * bool(self.missing or not self.runs)
        return worst([*(run.verdict for run in self.runs.values()), *lacking])

    @property
    def serials(self) -> list[str | None]:
        return list(dict.fromkeys(run.serial for run in self.runs.values()))

    @cached_property
    def readings(self) -> list[Reading]:
        runs = self.runs.items()
        return [Reading(folder, run.serial, m) for folder, run in runs for m in run.measurements]

    @cached_property
    def parameters(self) -> list[Parameter]:
        """In the chip file's order, and in per cent where it says so."""
        alike: dict[tuple[str, str], list[Reading]] = defaultdict(list)
        for each in self.readings:
            shown = self.words.shown(each.measurement)
            alike[shown.name, shown.unit].append(Reading(each.folder, each.serial, shown))
        place = {name: index for index, name in enumerate(self.words.measurements)}
        found = []
        for key in sorted(alike, key=lambda key: place.get(key[0], len(place))):
            valued = [it for it in alike[key] if it.measurement.verdict != Verdict.ERROR]
            typical_at = self._typical([it.measurement.conditions for it in valued])
            first = alike[key][0].measurement
            found.append(Parameter(first, valued, len(alike[key]) - len(valued), typical_at))
        return found

    def _typical(self, points: Sequence[Conditions]) -> Conditions:
        """Condition by condition: the level nearest to the nominal one, or else the middle one."""
        for name in levels_of(points):
            if not (levels := levels_of(points).get(name)):
                continue
            nominal = self.words.variable(name).nominal
            nominal = ROOM_C if nominal is None and name == TEMPERATURE else nominal
            if nominal is not None and all(map(is_number, levels)):
                distances = [abs(float(level) - nominal) for level in levels]
                chosen = levels[distances.index(min(distances))]
            else:
                chosen = levels[(len(levels) - 1) // 2]
            points = [point for point in points if point.get(name) == chosen]
        return points[0] if points else {}


def levels_of(points: Iterable[Conditions]) -> dict[str, list[Level]]:
    """By condition. Numbers are in rising order, and words in the order of their first use."""
    found: dict[str, dict[Level, None]] = defaultdict(dict)
    for point in points:
        for name, level in point.items():
            found[name][level] = None
    return {
        name: sorted(levels, key=float) if all(map(is_number, levels)) else list(levels)
        for name, levels in found.items()
    }
