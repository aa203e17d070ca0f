"""Starts, resumes or retests a lot, and takes it through the oven load by load."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hil.bench.chip_file import ChipFile
from hil.chips import catalogue
from hil.chips.trim import Trim
from hil.errors import BenchError, InputError
from hil.production.load import Die, Load
from hil.production.sockets import IN_A_ROW, SocketWatch, socket_warning
from hil.results.bins import Bin
from hil.results.record import RunRecord
from hil.results.serials import first_few
from hil.rig import Rig
from hil.store import Plan, ServerDown, Store, StoredLot

NEEDS = ("oven", "dmm", "reader")


@dataclass(frozen=True)
class Order:
    """The lot and the dies to trim, and how."""

    lot: str
    serials: Sequence[str] = ()  # may be empty when resuming
    resume: bool = False
    full: bool = False


class Watcher:
    """Override these methods to follow the progress of a lot."""

    def say(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def begin(self, count: int) -> None: ...

    def expect(self, seconds: float | None) -> None:
        """The bench time that the lot still needs, without loading, if it is known."""

    def show(self, activity: str) -> None: ...

    def binned(self, record: RunRecord) -> None: ...

    def unloaded(self, records: Sequence[RunRecord]) -> None: ...


class Trimmer:
    """Trims a lot on an open rig. What can be refused without a bench is refused on creation."""

    def __init__(
        self, file: ChipFile, store: Store, order: Order, watcher: Watcher | None = None
    ) -> None:
        if not (offered := getattr(catalogue.offered(file, "trim"), "Trim", None)):
            raise InputError(
                f"{file.chip} has nothing to trim: there is no trim.py with a class Trim in "
                f"{file.origin.folder}"
            )
        self.trim: Trim = offered(file)
        self._file, self._store, self._order = file, store, order
        self._watcher = watcher or Watcher()
        self._sockets = SocketWatch()
        self._stored = self._stored_lot()
        self.left_for_retest: list[str] = []

    @property
    def nothing_to_do(self) -> bool:
        return bool(self._order.resume and self._stored and not self._stored.waiting)

    def run(self, rig: Rig) -> None:
        if reason := rig.bench.lacks(NEEDS):
            raise BenchError(f"cannot trim: {reason}; add it to {rig.bench.file.path}")
        self._stored = self._stored_lot()  # again: another job may have had the bench first
        loads = self._loads(rig)
        for socket, serial, found in self._store.recent_bins(
            rig.provenance, rig.simulated, 2 * IN_A_ROW * rig.bench.fixture.sockets
        ):
            self._sockets.note(socket, serial, Bin(found))
        self._watcher.begin(sum(len(dies) for _, dies in loads))
        group = self._file.groups.get(self.trim.group)
        usual_s = group.takes_s if group else None
        spent_s: list[float] = []
        for done, (plan, dies) in enumerate(loads):
            each_s = statistics.median(spent_s) if spent_s else usual_s
            records = self._run_load(
                rig,
                plan,
                dies,
                f"Load {done + 1} of {len(loads)}",
                each_s and each_s * (len(loads) - done),
            )
            spent_s += filter(None, [sum(record.bench_seconds for record in records)])

    def _run_load(
        self, rig: Rig, plan: Plan, dies: list[Die], label: str, left_s: float | None
    ) -> list[RunRecord]:
        by_socket = {die.socket: die.serial for die in dies}
        rig.bench.operator.load([by_socket.get(n + 1) for n in range(max(by_socket))])
        self._watcher.expect(left_s)
        records: list[RunRecord] = []

        def binned(record: RunRecord) -> None:
            records.append(record)
            self._watcher.binned(record)

        load = Load(rig, self.trim, self._store, plan, dies, binned)
        load.run(lambda activity: self._watcher.show(f"{label}: {activity}"))
        records.sort(key=lambda record: record.socket or 0)
        self._watcher.unloaded(records)
        results = [(r.socket or 0, str(r.serial), Bin(str(r.bin))) for r in records]
        self.left_for_retest += [serial for _, serial, found in results if found == Bin.RETEST]
        if suspects := [result[0] for result in results if self._sockets.note(*result)]:
            self._watcher.warn(socket_warning(suspects))
        return records

    def _stored_lot(self) -> StoredLot | None:
        order = self._order
        try:
            stored = self._store.lot(order.lot)
        except ServerDown as error:
            if order.resume:
                raise BenchError(f"{error}; resume when it is back, as it has the lot") from None
            stored = None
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
        elif not order.serials:
            raise InputError(f"name the dies of lot {order.lot} with --serials FILE or --count N")
        return stored

    def _loads(self, rig: Rig) -> list[tuple[Plan, list[Die]]]:
        """A die keeps its socket on resuming, so a load that is still in the oven can stay."""
        conditions = {
            "full": self._order.full,
            "seed": rig.provenance.seed,
        } | self.trim.conditions()
        if self._stored and self._order.resume:
            waiting = {serial: plan.key for serial, plan in self._stored.waiting.items()}
            plans = [plan for plan in self._stored.plans if plan.key in waiting.values()]
            for plan in plans:
                _check_resumable(plan, rig, conditions)
            steps = {plan.key: self._store.steps(plan) for plan in plans}
            self._watcher.say(f"Resuming: {len(waiting)} of {len(self._stored.serials)} dies wait.")
        else:
            plans = [plan := self._start(rig, conditions)]
            waiting, steps = dict.fromkeys(plan.serials, plan.key), {plan.key: {}}

        loads, sockets = [], rig.bench.fixture.sockets
        for plan in plans:
            for first in range(0, len(plan.serials), sockets):
                dies = [
                    Die(serial, socket, steps[plan.key].get(serial, []))
                    for socket, serial in enumerate(plan.serials[first : first + sockets], 1)
                    if waiting.get(serial) == plan.key
                ]
                loads += [(plan, dies)] if dies else []
        return loads

    def _start(self, rig: Rig, conditions: dict[str, Any]) -> Plan:
        order = self._order
        plan = Plan(order.lot, self._file.chip, rig.simulated, tuple(order.serials), conditions)
        self._store.add_plan(plan)
        if self._stored and (again := len(set(self._stored.serials) & set(plan.serials))):
            self._watcher.say(f"Retesting {again} of the lot's dies; earlier results are kept.")
        if shared := self._store.in_other_lots(plan):
            self._watcher.warn(
                f"another lot also has {first_few(shared)}; a serial number has one calibration, "
                "so stop now if these are different dies"
            )
        return plan


def _check_resumable(plan: Plan, rig: Rig, now: dict[str, Any]) -> None:
    then = plan.conditions
    if plan.simulated != rig.simulated:
        change = f"on a {'virtual' if plan.simulated else 'real'} bench"
    elif then["seed"] != now["seed"]:
        change = "without --seed" if then["seed"] is None else f"with --seed {then['seed']}"
    elif now["full"] and not then["full"]:
        change = "without --full"
    elif changed := [key for key in now if key != "full" and then.get(key) != now[key]]:
        change = f"with other values under `{changed[0]}` in the chip file"
    else:
        return
    raise InputError(f"lot {plan.lot} was started {change}; resume it in the same way")
