"""The chip file's words for what a record only names. They are stored beside the record."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hil.results.conditions import SUPPLY, TEMPERATURE, Level, is_number
from hil.results.measurement import Measurement
from hil.results.units import quantity

USUAL_UNITS = {TEMPERATURE: "degC", SUPPLY: "V"}


@dataclass(frozen=True)
class Description:
    """Of a measurement."""

    title: str = ""
    conditions: str = ""  # those that its procedure fixes
    percent: bool = False


UNDESCRIBED = Description()


@dataclass(frozen=True)
class Variable:
    """A condition that can be swept."""

    title: str
    unit: str = "1"
    nominal: float | None = None


@dataclass(frozen=True)
class Words:
    chip: str
    source: str = ""
    groups: dict[str, str] = field(default_factory=dict)
    measurements: dict[str, Description] = field(default_factory=dict)
    conditions: dict[str, Variable] = field(default_factory=dict)

    def of(self, name: str) -> Description:
        return self.measurements.get(name, UNDESCRIBED)

    def group_of(self, name: str) -> str:
        group, dot, _ = name.partition(".")
        return self.groups.get(group, group) if dot else "Other"

    def variable(self, name: str) -> Variable:
        return self.conditions.get(name) or Variable(name, USUAL_UNITS.get(name, "1"))

    def levels(self, name: str, *levels: Level) -> str:
        """One level, or the two ends of a range. Temperature and supply need no name."""
        variable = self.variable(name)
        texts = (quantity(float(it), variable.unit) if is_number(it) else str(it) for it in levels)
        plain = name in USUAL_UNITS and all(map(is_number, levels))
        return f"{variable.title} " * (not plain) + " to ".join(texts)

    def point(self, conditions: Mapping[str, Level]) -> str:
        """Such as "27 °C, 300 mV, gain 2"."""
        return ", ".join(self.levels(name, level) for name, level in conditions.items())

    def shown(self, m: Measurement) -> Measurement:
        """In per cent where people expect that. It is for display, and is never stored."""
        if m.unit != "1" or not self.of(m.name).percent:
            return m
        value, uncertainty, low, high, published = (
            each and 100 * each for each in (m.value, m.uncertainty, m.low, m.high, m.published)
        )
        budget = tuple(replace(term, uncertainty=100 * term.uncertainty) for term in m.budget)
        return Measurement(
            m.name, value, "%", uncertainty, low, high, published, m.note, budget, m.conditions
        )
