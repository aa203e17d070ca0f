"""The part of a chip file that the rig reads. Each chip's driver adds sections of its own."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from hil.bench.condition import Condition, conditions_of, nominal_level
from hil.bench.limits import Limit
from hil.bench.reader.pinout import BUSES, PIN, is_wire
from hil.bench.schema import (
    Celsius,
    Decibels,
    Level,
    Seconds,
    Section,
    Versioned,
    suggestion,
)
from hil.bench.wiring import LoopBack, Route
from hil.results.bins import BUILT_IN, GOLDEN, Bin
from hil.results.conditions import Conditions
from hil.results.measurement import Measurement, matches
from hil_instruments.registry import find_role, role_names

VNA_POWER = "vna-power"  # as a need: a VNA whose source has a calibrated level


def role_of(need: str) -> str:
    if is_wire(need) and not find_role(need):
        return "reader"
    return "vna" if need == VNA_POWER else need


class Rating(Section):
    low: Level
    high: Level
    unit: Literal["V", "A"] = "V"

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}); swap them")
        return self


class Ratings(Section):
    """What the chip survives. Stimulus beyond it is refused before it is sent."""

    signal: Rating  # of every pad that is not listed
    pads: dict[str, Rating] = Field(default_factory=dict)
    low_c: Celsius = 0.0
    high_c: Celsius = 85.0
    rf_dbm: Decibels = -20.0
    rf_clamped_dbm: Decibels = -20.0  # while the SMU holds the rectifier's output

    def of(self, pad: str) -> Rating:
        return self.pads.get(pad, self.signal)


class Group(Section):
    """One file of the suite, and one value of `--only`."""

    title: str = ""
    needs: tuple[str, ...] = ()
    takes_s: Seconds | None = Field(None, ge=0)  # on an ordinary bench
    sweeps: tuple[str, ...] = ()  # conditions that it varies itself, and is not repeated over

    @field_validator("needs")
    @classmethod
    def _known_roles(cls, needs: tuple[str, ...]) -> tuple[str, ...]:
        for need in needs:
            if not find_role(role_of(need)):
                known = [*role_names(), VNA_POWER, *BUSES, f"{PIN}NAME"]
                raise ValueError(f"unknown role {need}; {suggestion(need, known)}")
        return needs


class OwnBin(Section):
    """A bin of `hil screen`, for dies whose first failure is one of these."""

    number: int = Field(gt=len(Bin), le=32767)
    fails: tuple[str, ...] = Field(min_length=1)  # measurements, groups or patterns


@dataclass(frozen=True)
class Origin:
    path: Path
    sha256: str
    folder: Path  # holds driver.py, the suite and perhaps model.py
    package: str  # the folder's import name
    data: Any = field(default=None, repr=False, compare=False)  # as it was read


class ChipFile(Versioned):
    """A chip file. A chip's driver subclasses it to add keys of its own."""

    chip: str
    title: str = ""
    source: str = ""  # of the published figures
    ratings: Ratings
    routes: dict[str, Route]
    loop_back: LoopBack | None = None
    groups: dict[str, Group]
    limits: dict[str, Limit] = Field(default_factory=dict)
    conditions: dict[str, Condition] = Field(default_factory=dict)
    plans: dict[str, dict[str, tuple[str | float, ...]]] = Field(default_factory=dict)
    bins: dict[str, OwnBin] = Field(default_factory=dict)

    _origin: Origin = PrivateAttr()

    @property
    def origin(self) -> Origin:
        return self._origin

    def declared(self, name: str, at: Conditions | None = None) -> Measurement | None:
        """The measurement of this name with its unit and limits, and no value yet.

        The limits are those `at` these conditions, with the others at their nominal levels.
        """
        if (limit := self.limits.get(name)) is None:
            return None
        known = conditions_of(self) if limit.at else {}
        nominal = {it: nominal_level(self, condition) for it, condition in known.items()}
        low, high = limit.under({**nominal, **(at or {})})
        return Measurement(
            name, None, limit.unit, None, low, high, limit.published, conditions=dict(at or {})
        )

    def found_at(self, origin: Origin) -> Self:
        self._origin = origin
        return self

    @model_validator(mode="after")
    def _known_conditions(self) -> Self:
        """A misspelt one would leave a corner with the wrong limits."""
        known = conditions_of(self)
        named = {f"groups.{name}.sweeps": group.sweeps for name, group in self.groups.items()}
        for name, limit in self.limits.items():
            named[f"limits.{name}.at"] = tuple(it for corner in limit.at for it in corner.when)
        for key, names in named.items():
            for name in set(names) - known.keys():
                raise ValueError(
                    f"{key}: {name} is not under conditions; {suggestion(name, known)}"
                )
        pads = dict.fromkeys(
            pad for it in self.routes.values() for pad in (it.smu, *it.drives) if pad
        )
        for name, each in known.items():
            where = f"conditions.{name}"
            if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                raise ValueError(f"{where}: name it with letters, digits and underscores")
            if each.path and nominal_level(self, each) is None:
                raise ValueError(f"{where}: this file has no number at {'.'.join(each.path)}")
            if each.pad and each.pad not in pads:
                raise ValueError(f"{where}.pad: no route reaches it; {suggestion(each.pad, pads)}")
            for group in set(each.groups or ()) - self.groups.keys():
                raise ValueError(f"{where}: no group {group}; {suggestion(group, self.groups)}")
        return self

    @model_validator(mode="after")
    def _usable_bins(self) -> Self:
        numbers: dict[int, str] = {}
        for name, each in own_bins(self).items():
            if name in (*BUILT_IN, GOLDEN):
                raise ValueError(f"bins.{name}: that name is taken; choose another")
            if (other := numbers.setdefault(each.number, name)) != name:
                raise ValueError(f"bins.{name}.number: same as {other}; give each bin its own")
            for pattern in each.fails:
                known = [*self.groups, *self.limits]
                if not any(matches(it, [pattern]) for it in known):
                    raise ValueError(
                        f"bins.{name}.fails: no {pattern}; {suggestion(pattern, known)}"
                    )
        return self

    @model_validator(mode="after")
    def _distinct_routes(self) -> Self:
        seen: dict[int, str] = {}
        for name, route in self.routes.items():
            if any(relay < 0 or relay > 31 for relay in route.relays):
                raise ValueError(f"routes.{name}.relays: number the relays from 0 to 31")
            if self.loop_back and self.loop_back.relay in route.relays:
                raise ValueError(f"routes.{name}.relays: leave out the loop-back relay")
            if (other := seen.setdefault(route.mask, name)) != name:
                raise ValueError(f"routes.{name}.relays: same as {other}; give each route its own")
        return self


def own_bins(file: ChipFile) -> dict[str, OwnBin]:
    """A driver's schema may have a key `bins` of its own."""
    given = file.bins if isinstance(file.bins, dict) else {}
    return {name: each for name, each in given.items() if isinstance(each, OwnBin)}
