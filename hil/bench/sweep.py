"""The points of a sweep, checked against the chip's ratings, and the tests that each one has."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

from hil.bench.chip_file import ChipFile, role_of
from hil.bench.condition import Condition, conditions_of, nominal_level
from hil.bench.schema import number_in, suggestion, validated
from hil.errors import InputError
from hil.results.conditions import SUPPLY, TEMPERATURE, Conditions, spelt
from hil.results.units import limits, quantity
from hil.results.words import Description, Variable, Words

Levels = Mapping[str, Sequence[float | str]]
MOST_POINTS = 10_000


@dataclass(frozen=True)
class Sweep:
    """The levels of each condition. Temperature is first, since it is the slowest to change."""

    levels: dict[str, tuple[float, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, file: ChipFile, at: Levels, plan: str | None = None) -> "Sweep":
        """A plan of the chip file, with `at` in place of its levels. Refuses what is unsafe."""
        if plan is not None and plan not in file.plans:
            advice = suggestion(plan, file.plans) if file.plans else "add it under `plans`"
            raise InputError(f"{file.chip} has no plan {plan}; {advice}")
        given = {**(file.plans[plan] if plan else {}), **at}
        names = sorted(given, key=lambda name: name != TEMPERATURE)
        sweep = cls({name: _checked(file, name, given[name]) for name in names})
        if (count := math.prod(map(len, sweep.levels.values()))) > MOST_POINTS:
            raise InputError(f"this sweep has {count} points; use {MOST_POINTS} at most")
        for name, levels in sweep.levels.items():
            for level in levels:
                file_at(file, {name: level})
        return sweep

    def points(self) -> Iterator[Conditions]:
        """Those without a temperature come first: they are for tests that work the oven."""
        others = {name: levels for name, levels in self.levels.items() if name != TEMPERATURE}
        for oven in {}, *({TEMPERATURE: it} for it in self.levels.get(TEMPERATURE, ())):
            for levels in itertools.product(*others.values()):
                yield {**oven, **dict(zip(others, levels, strict=True))}

    def held(self, point: Conditions, reached: Collection[str]) -> Conditions | None:
        """The conditions of a test at this point, or None if it is not measured there.

        A test that a condition does not reach is measured once, at that condition's first level.
        """
        for name, levels in self.levels.items():
            if name == TEMPERATURE:
                if (name in reached) != (name in point):
                    return None
            elif name not in reached and point[name] != levels[0]:
                return None
        return {name: level for name, level in point.items() if name in reached}

    def needs(self, file: ChipFile) -> dict[str, list[str]]:
        """The roles that each condition takes."""
        known = conditions_of(file)
        return {
            name: ["oven", "dmm"] * (name == TEMPERATURE) + ["carrier"] * known[name].carrier
            for name in self.levels
        }


def reaching(file: ChipFile, group: str, names: Iterable[str]) -> set[str]:
    """Those of the conditions that a group of the chip's own suite is repeated over."""
    known, needs = conditions_of(file), set(map(role_of, file.groups[group].needs))

    def reaches(name: str) -> bool:
        if name in file.groups[group].sweeps or (name == TEMPERATURE and "oven" in needs):
            return False
        if (groups := known[name].groups) is not None:
            return group in groups
        # Beside a VNA, the SMU is a load.
        return name != SUPPLY or (bool(needs & {"smu", "supply"}) and "vna" not in needs)

    return set(filter(reaches, names))


def parse_levels(assignments: Sequence[str]) -> dict[str, list[str]]:
    """From the values of --at."""
    found: dict[str, list[str]] = {}
    for assignment in assignments:
        name, _, levels = (part.strip() for part in assignment.partition("="))
        if not (name and levels):
            raise InputError(
                f"cannot sweep {assignment!r}; write NAME=V1,V2, such as temperature=27,37,47"
            )
        if name in found:
            raise InputError(f"{name} is swept twice; give all its levels at once, with commas")
        found[name] = levels.split(",")
    return found


def file_at(file: ChipFile, conditions: Conditions) -> ChipFile:
    """The chip file with these levels in it, for the driver to apply. The model never sees it."""
    known = conditions_of(file)
    changes = [(known[name].path, it) for name, it in conditions.items() if known[name].path]
    if not changes:
        return file
    data = file.origin.data
    for path, level in changes:
        data = _changed(data, path, level)
    where = f"{file.origin.path} at {spelt(conditions)}"
    return validated(type(file), deepcopy(data), where).found_at(file.origin)


def words_of(file: ChipFile) -> Words:
    return Words(
        file.title or file.chip,
        file.source,
        {name: group.title or name for name, group in file.groups.items()},
        {
            name: Description(limit.title, limit.conditions, limit.percent)
            for name, limit in file.limits.items()
            if limit.title or limit.conditions or limit.percent
        },
        {
            name: Variable(each.title or name, each.unit, nominal_level(file, each))
            for name, each in conditions_of(file).items()
        },
    )


def _changed(data: Any, path: Sequence[str], level: object) -> Any:
    if not path:
        return level
    return {**(data or {}), path[0]: _changed((data or {}).get(path[0]), path[1:], level)}


def _checked(file: ChipFile, name: str, given: Sequence[float | str]) -> tuple[float, ...]:
    known = conditions_of(file)
    if name not in known:
        raise InputError(
            f"{file.chip} has no condition {name}; {suggestion(name, known)}, "
            "or add it under `conditions` in the chip file"
        )
    condition = known[name]
    if not (name == TEMPERATURE or condition.path or condition.carrier):
        raise InputError(
            f"{file.origin.path}: conditions.{name}: does not say how it is applied; give its `key`"
        )
    if condition.field and getattr(file, "registers").addressed:  # noqa: B009
        raise InputError(
            f"{file.origin.path}: conditions.{name}.field: no packet holds registers that have "
            "addresses; give a `key` that the driver writes to the register"
        )
    try:
        levels = tuple(number_in(str(each), condition.unit) for each in given)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not levels or len(set(levels)) < len(levels):
        raise InputError(f"{name}: give one level or more, and each of them once")
    for level in levels:
        _require_rated(file, name, condition, level)
    whole = condition.unit == "1" and all(level.is_integer() for level in levels)
    return tuple(map(int, levels)) if whole else levels


def _require_rated(file: ChipFile, name: str, condition: Condition, level: float) -> None:
    ratings, unit = file.ratings, condition.unit
    ranges = {f"conditions.{name}": (condition.low, condition.high)}
    pads = [condition.pad] if condition.pad else []
    if name == TEMPERATURE:
        ranges["ratings"] = ratings.low_c, ratings.high_c
    if name == SUPPLY:
        pads = pads or [it.smu for it in file.routes.values() if it.smu and not it.vna]
    ranges |= {f"the rating of {pad}": (ratings.of(pad).low, ratings.of(pad).high) for pad in pads}
    refusal = f"refused {name} at {quantity(level, unit)}"
    if not math.isfinite(level) or (level <= 0 and (name == SUPPLY or condition.carrier)):
        raise InputError(f"{refusal}: give a finite level" + " above zero" * (level <= 0))
    for source, (low, high) in ranges.items():
        if (low is not None and level < low) or (high is not None and level > high):
            raise InputError(
                f"{refusal}: the chip file allows {limits(low, high, unit)} ({source}); "
                "change the level, or the file"
            )
