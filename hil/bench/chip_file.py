"""The part of a chip file that the rig reads. Each chip's driver adds sections of its own."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from hil.bench.reader.pinout import BUSES, PIN, is_wire
from hil.bench.schema import (
    Celsius,
    Decibels,
    Level,
    Seconds,
    Section,
    Versioned,
    parse_quantity,
    suggestion,
)
from hil.bench.wiring import LoopBack, Route
from hil.results.measurement import Measurement
from hil.results.units import SYMBOLS, UNPREFIXED
from hil_instruments.registry import find_role, role_names

VNA_POWER = "vna-power"  # as a need: a VNA whose source has a calibrated level
PREFIXED = re.compile(r"[pnuµμmkMG](V|A|W|Hz|s|F|ohm|Ω)")


def role_of(need: str) -> str:
    if is_wire(need) and not find_role(need):
        return "reader"
    return "vna" if need == VNA_POWER else need


class Limit(Section):
    unit: str = "1"
    low: float | None = None
    high: float | None = None
    published: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _quantities(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        unit = str(given.get("unit", "1"))
        if prefixed := PREFIXED.fullmatch(unit):  # 185 would be compared with 0.000155, and pass
            raise ValueError(
                f"unit: values have no prefix; write `unit: {prefixed[1]}`, and limits as 5 {unit}"
            )
        symbols = ("%",) if unit == "1" else (unit, SYMBOLS.get(unit, unit))
        parsed = {
            key: parse_quantity(given[key], *symbols, prefixes=unit not in UNPREFIXED)
            for key in ("low", "high", "published")
            if isinstance(given.get(key), str)
        }
        return {**given, **parsed, "unit": unit}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}); swap them")
        return self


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

    @field_validator("needs")
    @classmethod
    def _known_roles(cls, needs: tuple[str, ...]) -> tuple[str, ...]:
        for need in needs:
            if not find_role(role_of(need)):
                known = [*role_names(), VNA_POWER, *BUSES, f"{PIN}NAME"]
                raise ValueError(f"unknown role {need}; {suggestion(need, known)}")
        return needs


@dataclass(frozen=True)
class Origin:
    path: Path
    sha256: str
    folder: Path  # holds driver.py, the suite and perhaps model.py
    package: str  # the folder's import name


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

    _origin: Origin = PrivateAttr()

    @property
    def origin(self) -> Origin:
        return self._origin

    def declared(self, name: str) -> Measurement | None:
        """The measurement of this name with its unit and limits, and no value yet."""
        if (limit := self.limits.get(name)) is None:
            return None
        return Measurement(name, None, limit.unit, None, limit.low, limit.high, limit.published)

    def found_at(self, origin: Origin) -> Self:
        self._origin = origin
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
