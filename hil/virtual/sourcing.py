"""Where an SMU or a supply settles on a load."""

import math
from collections.abc import Callable

from hil.virtual.terminals import Force, OperatingPoint

HIGHEST_RISE_V = 20.0  # that a die could push a pad above the source's level
Load = Callable[[float], float]  # the current at a voltage, with which it rises


def settled(force: Force, load_a: Load, series_ohm: float = 0.0) -> OperatingPoint:
    """The voltage is the load's, behind `series_ohm`."""
    if force.quantity == "amps":
        volts = _volts_at(load_a, force.level, -force.limit, force.limit)
        return OperatingPoint(volts, load_a(volts), abs(volts) > 0.9999 * force.limit)
    volts, amps = force.level, load_a(force.level)
    if series_ohm and amps > 0:
        volts = _volts_at(lambda v: load_a(v) + (v - force.level) / series_ohm, 0.0, 0.0, volts)
        amps = load_a(volts)
    most_a = force.limit if amps > 0 or force.sinks else 0.0
    if abs(amps) <= most_a:
        return OperatingPoint(volts, amps, False)
    # A load that takes too much pulls the pad towards 0 V. A source pushes it away.
    end_v = 0.0 if amps * force.level > 0 else force.level - math.copysign(HIGHEST_RISE_V, amps)
    amps = math.copysign(most_a, amps)
    return OperatingPoint(_volts_at(load_a, amps, *sorted((force.level, end_v))), amps, True)


def _volts_at(load_a: Load, amps: float, low: float, high: float) -> float:
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if load_a(middle) < amps else (low, middle)
    return middle
