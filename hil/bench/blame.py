"""Decides whether the die or the bench is at fault. Tests and production share this one rule."""

from collections.abc import Callable
from dataclasses import dataclass

from hil.bench.bench import Bench, can_loop_back
from hil.bench.contact import contact_faults
from hil.bench.loopback import proves_route, scope_faults, wiring_faults
from hil.errors import BenchError
from hil_instruments.errors import InstrumentError


@dataclass(frozen=True)
class Evidence:
    """A silent die has failed only if there is a proof. With neither field, nothing is known."""

    proof: str | None = None  # how the bench was shown to work
    faults: tuple[str, ...] = ()  # what is wrong with the bench


def examine_bench(
    bench: Bench,
    route: str | None,
    *,
    another_die: Callable[[], str | None] = lambda: None,
    make_safe: bool = True,
    silent: bool = True,
) -> Evidence:
    """Tries another die on the route if there is one, and else the loop-back and the pins.

    `another_die` returns a proof if one answers. `make_safe` first switches everything off, which
    a caller whose oven must keep running has to see to itself. A die that is not `silent`
    gave its readings, and only missed a limit.
    """
    if proof := another_die():
        return Evidence(proof)
    if not (route and can_loop_back(bench)):
        return Evidence()
    try:
        faults = (bench.make_safe() if make_safe else []) or wiring_faults(bench, route)
        faults = faults or _lead_faults(bench, route)
        if not faults and (silent or not bench.routes[route].vna):  # else the clamp was proved
            faults = contact_faults(bench, route)
    except (BenchError, InstrumentError) as error:
        faults = [f"the loop-back failed: {error}"]
    if faults or not proves_route(bench, route):
        return Evidence(faults=tuple(faults))
    return Evidence("The bench passes its loop-back")


def blank_lead_faults(bench: Bench) -> list[str]:
    """For a test that has passed: a broken scope lead would also show little noise or leakage."""
    if not (can_loop_back(bench) and bench.idle):
        return []
    blank = [channel for channel, is_blank in bench.blank_channels.items() if is_blank]
    try:
        return list(filter(None, scope_faults(bench, blank).values()))
    except (BenchError, InstrumentError) as error:
        return [f"the loop-back failed: {error}"]


def _lead_faults(bench: Bench, name: str) -> list[str]:
    """Of the scope leads in use that the route's own loop-back does not drive."""
    driven = {d.channel for d in bench.routes[name].drives.values() if bench.has("generator")}
    others = sorted(bench.blank_channels.keys() - driven)
    found = scope_faults(bench, others)
    return list(filter(None, found.values())) + [
        f"scope channel {channel} shows nothing, and no loop-back reaches it, so this may be "
        "its lead or the die; check the lead"
        for channel in others
        if channel not in found and bench.blank_channels[channel]
    ]
