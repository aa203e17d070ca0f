"""Physical parameters: a nominal value, a process spread, and a name that `--set` knows."""

import dataclasses
import math
import zlib
from collections.abc import Mapping
from typing import Any, TypeVar, get_type_hints

import numpy as np

from hil.errors import InputError

P = TypeVar("P")
HARSH = "lab.harsh"
ZERO_C = 273.15


def parameter(
    nominal: float,
    sigma: float = 0.0,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    centre: float | None = None,
    per_c: float = 0.0,
    ptat: float = 0.0,
) -> Any:
    """A field of a block. `low` and `high` bound what the model's physics holds for.

    `centre` is the mean of the spread, where that is not the nominal value. As the die warms,
    the value grows by the fraction `per_c` for each °C, and as absolute temperature to the power
    `ptat`; see `Model.warmed`.
    """
    spread = {"centre": nominal if centre is None else centre, "sigma": sigma}
    thermal = {"thermal": (per_c, ptat)} if per_c or ptat else {}
    return dataclasses.field(default=nominal, metadata={**spread, **thermal, "range": (low, high)})


def disturbance(
    absent: float,
    ordinary: tuple[float, float],
    harsh: tuple[float, float] | None = None,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    choices: bool = False,
) -> Any:
    """A field that a seed draws evenly from a range, which is wider on a harsh bench.

    With `choices` it is one end of the range or the other.
    """
    ranges = {"ordinary": ordinary, "harsh": harsh or ordinary, "choices": choices}
    return dataclasses.field(default=absent, metadata={**ranges, "range": (low, high)})


def fields_of(blocks: type) -> dict[str, dataclasses.Field[float]]:
    """The fields by `block.parameter`, for a dataclass of dataclasses of parameters."""
    return {
        f"{name}.{field.name}": field
        for name, block in get_type_hints(blocks).items()
        for field in dataclasses.fields(block)
    }


def at_temperature(blocks: P, celsius: float, room_c: float) -> P:
    """The parameters at this temperature, from those at the room's."""
    if celsius == room_c:
        return blocks
    ratio, changes = (celsius + ZERO_C) / (room_c + ZERO_C), {}
    for name, block in vars(blocks).items():
        if values := {
            field.name: getattr(block, field.name)
            * math.exp(law[0] * (celsius - room_c))
            * ratio ** law[1]
            for field in dataclasses.fields(block)
            if (law := field.metadata.get("thermal"))
        }:
            changes[name] = dataclasses.replace(block, **values)
    return dataclasses.replace(blocks, **changes)  # type: ignore[type-var]


def draw(blocks: type[P], rng: np.random.Generator | None, settings: Mapping[str, float]) -> P:
    """One sample of the process, or the nominal one without `rng`. Settings override either."""
    values: dict[str, dict[str, float]] = {name: {} for name in get_type_hints(blocks)}
    # A stream of their own, so that a new disturbance leaves a seed's other parameters as they are.
    even_seed = int(rng.spawn(1)[0].integers(1 << 32)) if rng else None
    for name, field in fields_of(blocks).items():
        low, high = field.metadata["range"]
        value = float(field.default)  # type: ignore[arg-type]
        if even_seed is not None and "ordinary" in field.metadata:
            least, most = field.metadata["harsh" if settings.get(HARSH) else "ordinary"]
            share = np.random.default_rng([even_seed, zlib.crc32(name.encode())]).random()
            value = least + (most - least) * (round(share) if field.metadata["choices"] else share)
        elif rng is not None:
            value = field.metadata["centre"] + field.metadata["sigma"] * rng.standard_normal()
            value = min(max(value, low), high)
        value = settings.get(name, value)
        if not low <= value <= high:
            raise InputError(f"{name}={value:g} is beyond the model; use {low:g} to {high:g}")
        values[name.partition(".")[0]][field.name] = value
    return blocks(**{name: block(**values[name]) for name, block in get_type_hints(blocks).items()})
