"""A measurement's entry in the chip file: its words, and its limits under each condition."""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from hil.bench.schema import NUMBER, Section, number_in
from hil.results.conditions import Level, is_number

PREFIXED = re.compile(r"[pnuµμmkMG](V|A|W|Hz|s|F|ohm|Ω)")
NUMBERS = ("low", "high", "published")


class Corner(Section):
    """Other limits, for where each named condition has a level or lies in a range."""

    when: dict[str, Level | tuple[float, float]] = Field(min_length=1)
    low: float | None = None
    high: float | None = None

    @field_validator("when", mode="before")
    @classmethod
    def _plain_numbers(cls, given: Any) -> Any:
        """YAML leaves "0.3 V" as text, which no level would ever equal."""

        def level(each: Any) -> Any:
            if not (isinstance(each, str) and re.match(NUMBER, each)):
                return each
            if not re.fullmatch(NUMBER, each):
                raise ValueError(f"write {each!r} as a plain number, without a unit or prefix")
            return float(each)

        return {name: level(it) for name, it in given.items()} if isinstance(given, dict) else given

    def holds(self, conditions: Mapping[str, Level | None]) -> bool:
        def met(level: Any, wanted: Any) -> bool:
            if isinstance(wanted, tuple):
                return bool(is_number(level) and min(wanted) <= level <= max(wanted))
            return bool(level == wanted)

        return all(met(conditions.get(name), wanted) for name, wanted in self.when.items())


class Limit(Section):
    title: str = ""
    conditions: str = ""  # in words: those that the procedure fixes
    unit: str = "1"
    percent: bool = False  # it is shown so; the default if one of its numbers is written so
    low: float | None = None
    high: float | None = None
    published: float | None = None
    at: tuple[Corner, ...] = ()  # a later one outranks an earlier one

    def under(self, conditions: Mapping[str, Level | None]) -> tuple[float | None, float | None]:
        """The low and the high limit."""
        low, high = self.low, self.high
        for corner in self.at:
            if corner.holds(conditions):
                low = low if corner.low is None else corner.low
                high = high if corner.high is None else corner.high
        return low, high

    @model_validator(mode="before")
    @classmethod
    def _quantities(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        unit = unprefixed(str(given.get("unit", "1")))
        parsed = partial(with_numbers, keys=NUMBERS, unit=unit)
        percent = unit == "1" and any(str(given.get(key)).endswith("%") for key in NUMBERS)
        corners = {"at": [*map(parsed, given["at"])]} if isinstance(given.get("at"), list) else {}
        return {"percent": percent, **parsed(given), **corners, "unit": unit}

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for low, high in (self.low, self.high), *((each.low, each.high) for each in self.at):
            low, high = self.low if low is None else low, self.high if high is None else high
            if low is not None and high is not None and low > high:
                raise ValueError(f"low ({low:g}) is above high ({high:g}); swap them")
        return self


def with_numbers(entry: Any, keys: Iterable[str], unit: str) -> Any:
    """With the quantities under these keys, such as "5 mV", as numbers."""
    if not isinstance(entry, dict):
        return entry
    texts = (key for key in keys if isinstance(entry.get(key), str))
    return entry | {key: number_in(entry[key], unit) for key in texts}


def unprefixed(unit: str) -> str:
    if prefixed := PREFIXED.fullmatch(unit):  # 185 would be compared with 0.000155, and pass
        raise ValueError(
            f"unit: values have no prefix; write `unit: {prefixed[1]}`, and limits as 5 {unit}"
        )
    return unit
