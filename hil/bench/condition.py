"""How a chip file says that a condition of a sweep is applied."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from hil.bench.limits import unprefixed, with_numbers
from hil.bench.schema import Section
from hil.results.conditions import SUPPLY, TEMPERATURE, is_number
from hil.results.words import USUAL_UNITS

SUPPLY_KEY = "supply_v"


class Condition(Section):
    """How a condition of a sweep is applied. One that says nothing is a parameter of tests."""

    title: str = ""
    unit: str = "1"
    key: str | None = None  # of this file, such as supply_v, which the driver then applies
    field: str | None = None  # under `registers`, which every packet then holds at the level
    carrier: bool = False  # it is the level of the `carrier` generator, in Vpp
    pad: str | None = None  # whose rating it must keep to
    low: float | None = None
    high: float | None = None
    groups: tuple[str, ...] | None = None  # those that it reaches

    @property
    def path(self) -> list[str]:
        """The keys that lead to what it changes in the chip file."""
        if self.field:
            return ["registers", "fields", self.field, "reset"]
        return self.key.split(".") if self.key else []

    @model_validator(mode="before")
    @classmethod
    def _quantities(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        unit = unprefixed(str(given.get("unit", "1")))
        return with_numbers(given, ("low", "high"), unit) | {"unit": unit}

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(map(bool, (self.key, self.field, self.carrier))) > 1:
            raise ValueError("give only one of key, field and carrier")
        if self.carrier and self.high is None:
            raise ValueError("high: is missing, and no rating guards the carrier; add it")
        return self


def conditions_of(file: Any) -> dict[str, Condition]:
    """Those that a chip file lists, with temperature and supply, which it need not."""
    given = file.conditions if isinstance(file.conditions, dict) else {}  # a driver may own the key
    found = {TEMPERATURE: Condition(), SUPPLY: Condition()}
    found |= {name: each for name, each in given.items() if isinstance(each, Condition)}
    for name, unit in USUAL_UNITS.items():
        found[name] = found[name].model_copy(update={"unit": unit})
    if not found[SUPPLY].path and is_number(getattr(file, SUPPLY_KEY, None)):
        found[SUPPLY] = found[SUPPLY].model_copy(update={"key": SUPPLY_KEY})
    return found


def nominal_level(file: Any, condition: Condition | None) -> float | None:
    """What the chip file holds where the condition would put its level, if that is a number."""
    found = file
    for key in condition.path if condition else ():
        found = found.get(key) if isinstance(found, Mapping) else getattr(found, key, None)
    return found if is_number(found) else None
