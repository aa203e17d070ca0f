"""Which dies of a lot go into which sockets, and whether the lot may be started or resumed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hil.errors import BenchError, InputError
from hil.production.order import Die, Order
from hil.results.serials import first_few
from hil.store import Plan, ServerDown, Store, StoredLot

SOCKETS = "sockets"  # among a plan's conditions: those that its dies fill, in order

Load = tuple[Plan, list[Die]]


def stored_lot(store: Store, order: Order, job: str) -> StoredLot | None:
    try:
        stored = store.lot(order.lot)
    except ServerDown as error:
        if order.resume:
            raise BenchError(f"{error}; resume when it is back, as it has the lot") from None
        stored = None
    if stored and stored.plans and (other := stored.plans[0].job) != job:
        raise InputError(
            f"lot {order.lot} is one of `hil {other}`, and has its own yield; "
            f"{job} these dies under another name, such as {order.lot}-{job}"
        )
    if stored and stored.waiting and not order.resume:
        raise InputError(
            f"lot {order.lot} is unfinished, with {len(stored.waiting)} of its "
            f"{len(stored.serials)} dies waiting; add --resume to continue it"
        )
    if stored and order.resume:
        known = set(stored.serials)
        if new := [serial for serial in order.serials if serial not in known]:
            raise InputError(
                f"lot {order.lot} has no {first_few(new)}, and --resume adds no dies; "
                "resume without a list, and run new dies once the lot is complete"
            )
    elif not (order.serials or order.scanned):
        raise InputError(f"name the dies of lot {order.lot} with --serials FILE or --count N")
    return stored


def loads_of(
    plan: Plan, waiting: Mapping[str, list[dict[str, Any]]], every_socket: Sequence[int]
) -> Iterator[Load]:
    """`waiting` has each die's steps. A die keeps its socket, so a load in the oven can stay."""
    sockets = plan.conditions.get(SOCKETS) or every_socket
    for first in range(0, len(plan.serials), len(sockets)):
        placed = zip(plan.serials[first : first + len(sockets)], sockets, strict=False)
        if dies := [Die(sn, socket, waiting[sn]) for sn, socket in placed if sn in waiting]:
            yield plan, dies


def check_resumable(plan: Plan, simulated: bool, now: Mapping[str, Any]) -> None:
    then = plan.conditions
    if plan.simulated != simulated:
        change = f"on a {'virtual' if plan.simulated else 'real'} bench"
    elif then["seed"] != now["seed"]:
        change = "without --seed" if then["seed"] is None else f"with --seed {then['seed']}"
    elif now.get("full") and not then["full"]:
        change = "without --full"
    elif now.get("groups") != then.get("groups"):
        change = f"with the groups {', '.join(then['groups'])}"
    elif changed := [key for key in now.keys() - {"full", "job"} if then.get(key) != now[key]]:
        change = f"with other values under `{min(changed)}` in the chip file"
    else:
        return
    raise InputError(f"lot {plan.lot} was started {change}; resume it in the same way")
