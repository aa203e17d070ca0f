"""Tells an open pin, which no loop-back reaches, from a dead die.

A die that shows itself on one pad and not on another has lost that contact. One that shows itself
on none of several is dead, since a single broken contact cannot explain that.
"""

from collections.abc import Callable
from typing import TypeVar, cast

from hil.bench.bench import RELAY_SETTLING_S, Bench, undone_by
from hil.bench.clamp import charging_s
from hil.bench.loopback import CARRIER_HZ
from hil.bench.wiring import Route
from hil_instruments.errors import SignalError
from hil_instruments.roles import Smu, Vna

T = TypeVar("T")

TRIAL_SHARE = 0.5  # of a pad's rating
TRIAL_LIMIT_A = 100e-6
LOADED = 0.02  # the change in S11 that shows a die; some times a VNA's drift and noise
RESEAT = "reseat the die, and check that pin of the socket"


def contact_faults(bench: Bench, name: str) -> list[str]:
    """The pins of this route that may be open. Call it with every source off."""
    route = bench.routes[name]
    if not (route.smu and route.contact_a and bench.has("smu")):
        return []
    loads_vna = _loads_vna(bench, route)
    if _draws_current(bench, route):
        if loads_vna is False:
            return [f"the die is on {route.smu}, but the VNA sees none on {route.vna}; {RESEAT}"]
        return []
    others = {r.smu: r for r in bench.routes.values() if r.smu and r.smu != route.smu}
    if not others and loads_vna is None:
        return [f"{route.smu} takes no current: its pin is open, or the die is dead; {RESEAT}"]
    seen = route.vna if loads_vna else None
    if seen := seen or next((pad for pad, r in others.items() if _draws_current(bench, r)), None):
        return [f"the die is on {seen}, but {route.smu} takes no current; {RESEAT}"]
    return []


def _draws_current(bench: Bench, route: Route) -> bool:
    smu = cast(Smu, bench.unguarded("smu"))
    volts = TRIAL_SHARE * bench.chip_file.ratings.of(route.smu or "").high

    def amps() -> float:
        with smu.voltage(volts, limit_a=TRIAL_LIMIT_A):
            bench.clock.sleep(
                RELAY_SETTLING_S + charging_s(route.reservoir_f, volts, TRIAL_LIMIT_A)
            )
            return smu.read().amps

    try:
        leak_a, with_die_a = _without_and_with_die(bench, route, amps)
    except SignalError:
        return True
    return abs(with_die_a - leak_a) > route.contact_a


def _loads_vna(bench: Bench, route: Route) -> bool | None:
    """None if there is no VNA to ask, or it has no level that is safe without a clamp."""
    if not (route.vna and bench.has("vna")):
        return None
    vna = cast(Vna, bench.unguarded("vna"))
    if not vna.power_range_dbm or vna.power_range_dbm[0] > bench.chip_file.ratings.rf_dbm:
        return None
    with vna.tone(CARRIER_HZ):
        empty, loaded = _without_and_with_die(bench, route, lambda: vna.reflection().mean())
    return bool(abs(loaded - empty) > LOADED)


def _without_and_with_die(bench: Bench, route: Route, read: Callable[[], T]) -> list[T]:
    readings = []
    with undone_by(lambda: bench.reader.relays(0)), undone_by(lambda: bench.reader.socket(None)):
        bench.reader.relays(route.mask)
        for socket in None, bench.socket:
            bench.reader.socket(socket)
            bench.clock.sleep(RELAY_SETTLING_S)
            readings.append(read())
    return readings
