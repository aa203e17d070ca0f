"""The conditions of a measurement: what was swept, and the parameters of its test."""

from collections.abc import Mapping

Level = bool | int | float | str
Conditions = dict[str, Level]

TEMPERATURE, SUPPLY = "temperature", "supply"


def point_of(conditions: Mapping[str, Level]) -> frozenset[tuple[str, Level]]:
    """As a key, in which the order of the names does not matter."""
    return frozenset(conditions.items())


def spelt(conditions: Mapping[str, Level]) -> str:
    """As in --at, such as "temperature=27,supply=0.3"."""
    return ",".join(
        f"{name}={repr(level).removesuffix('.0') if isinstance(level, float) else level}"
        for name, level in conditions.items()
    )


def is_number(level: Level | None) -> bool:
    return isinstance(level, int | float) and not isinstance(level, bool)
