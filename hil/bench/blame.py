"""Decides whether the die or the bench is at fault. Tests and production share this one rule."""

from collections.abc import Callable
from dataclasses import dataclass

from hil.bench.bench import Bench
from hil.bench.loopback import can_loop_back, proves_route, wiring_faults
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
) -> Evidence:
    """Tries another die on the route if there is one, and else the route's loop-back.

    `another_die` returns a proof if one answers. `make_safe` first switches everything off, which
    a caller whose oven must keep running has to see to itself.
    """
    if proof := another_die():
        return Evidence(proof)
    if not (route and can_loop_back(bench)):
        return Evidence()
    try:
        faults = (bench.make_safe() if make_safe else []) or wiring_faults(bench, route)
    except (BenchError, InstrumentError) as error:
        faults = [f"the loop-back failed: {error}"]
    if faults or not proves_route(bench, route):
        return Evidence(faults=tuple(faults))
    return Evidence("The bench passes its loop-back")
