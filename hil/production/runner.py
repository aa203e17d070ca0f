"""Starts, resumes or retests a lot, and takes it through the fixture load by load."""

import statistics
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from hil.bench.bench import every_socket
from hil.bench.chip_file import ChipFile
from hil.errors import BenchError, InputError
from hil.production.golden import GoldenCheck
from hil.production.loads import SOCKETS, Load, check_resumable, loads_of, stored_lot
from hil.production.order import Binned, Die, Order, Watcher
from hil.production.repeats import REMEMBERED, RepeatWatch
from hil.production.sockets import REMEMBERED as REMEMBERED_BINS
from hil.production.sockets import SocketWatch, bench_key, socket_warning
from hil.results.bins import Bin
from hil.results.measurement import Verdict
from hil.results.record import Outcome, RunRecord
from hil.results.serials import first_few
from hil.rig import Rig
from hil.store import Plan, Store
from hil_instruments.errors import InstrumentError

REPEATED = (
    "the readings of this load repeat those of the last one, socket by socket, so the dies seem "
    "not to have been changed. Nothing of it counts"
)


class LotRunner(ABC):
    """What can be refused without a bench is refused on creation."""

    job: ClassVar[str]
    uses_oven: ClassVar[bool] = False
    register = ""  # the name of what a trim sets, for the operator

    def __init__(
        self, file: ChipFile, store: Store, order: Order, watcher: Watcher | None = None
    ) -> None:
        self._file, self._store, self._order = file, store, order
        self._watcher = watcher or Watcher()
        self._stored = stored_lot(store, order, self.job)
        self._spent_s: list[float] = []  # for each die, or each load if they share the oven
        self.left_for_retest: list[str] = []

    @property
    def nothing_to_do(self) -> bool:
        return bool(self._order.resume and self._stored and not self._stored.waiting)

    def run(self, rig: Rig) -> None:
        # Again: another job may have had the bench first.
        self._stored = stored = stored_lot(self._store, self._order, self.job)
        self._check_bench(rig)
        self._recall(rig)
        self._stated = {"job": self.job, "seed": rig.provenance.seed} | self._conditions()
        if stored and self._order.resume:
            loads = self._resumed(rig)
        else:
            loads = self._started(rig, self._order.serials)
        self._watcher.begin(sum(len(dies) for _, dies in loads))
        if self._golden and not self._golden.socket:
            die = Die(self._golden.serial, self.free_sockets(rig)[0], golden=True)
            plan = Plan(self._order.lot, self._file.chip, rig.simulated, (), self._stated)
            self._run_load(rig, plan, [die], "Golden die", self._expected_s(1, 1))
        self._work(rig, loads)

    def add(self, rig: Rig, serials: Sequence[str]) -> None:
        """More dies, after `run`."""
        self._stored = stored_lot(self._store, Order(self._order.lot, serials), self.job)
        self._work(rig, self._started(rig, serials))

    def free_sockets(self, rig: Rig) -> list[int]:
        taken = {*self._out_of_use, self._golden and self._golden.socket}
        if not (free := [socket for socket in every_socket(rig.bench) if socket not in taken]):
            raise BenchError("every socket is out of use; mend them, and name them with --mended")
        return free

    @abstractmethod
    def _check_bench(self, rig: Rig) -> None: ...

    @abstractmethod
    def _conditions(self) -> dict[str, Any]:
        """What must not change while the lot is unfinished."""

    @abstractmethod
    def _usual_s(self) -> float | None:
        """The bench time of one die, or of one load if they share the oven."""

    @abstractmethod
    def _measure(
        self, rig: Rig, load: Load, decided: Callable[[Binned], None], show: Callable[[str], None]
    ) -> None:
        """Gives each die to `decided`. A lasting bench error is raised."""

    def _recall(self, rig: Rig) -> None:
        store, made, golden = self._store, rig.provenance, rig.bench.file.golden
        self._golden = GoldenCheck(golden, store) if golden else None
        for socket in self._order.mended:
            if socket not in every_socket(rig.bench):
                raise InputError(f"--mended {socket}: the fixture has no such socket")
            store.add_socket(bench_key(rig), socket, in_use=True)
        self._out_of_use = store.sockets_out_of_use(bench_key(rig)) - set(self._order.mended)
        for socket in sorted(self._out_of_use):
            self._watcher.say(f"Socket {socket} is out of use; --mended {socket} puts it back.")
        self._sockets = SocketWatch()
        for result in store.recent_bins(made, rig.simulated, REMEMBERED_BINS):
            self._sockets.note(*result)
        recent = store.recent_runs(self._file.chip, made, rig.simulated, REMEMBERED)
        alike = made.fixture, made.seed, made.settings, made.defects
        self._repeats = RepeatWatch(
            run
            for run in recent
            if alike == ((was := run.provenance).fixture, was.seed, was.settings, was.defects)
        )

    def _resumed(self, rig: Rig) -> list[Load]:
        stored, loads = self._stored, list[Load]()
        assert stored is not None
        for plan in stored.plans:
            if waiting := [sn for sn in plan.serials if stored.waiting.get(sn) is plan]:
                check_resumable(plan, rig.simulated, self._stated)
                steps = self._store.steps(plan)
                loads += loads_of(
                    plan, {sn: steps.get(sn, []) for sn in waiting}, every_socket(rig.bench)
                )
        place = {serial: index for index, serial in enumerate(stored.serials)}
        self._watcher.say(f"Resuming: {len(stored.waiting)} of {len(place)} dies wait.")
        return sorted(loads, key=lambda load: min(place[die.serial] for die in load[1]))

    def _started(self, rig: Rig, serials: Sequence[str]) -> list[Load]:
        if self._golden and self._golden.serial in serials:
            raise InputError(f"{self._golden.serial} is the golden die; leave it out of the lot")
        if not serials:
            return []
        loads = self._planned(rig, serials, self._stated)
        if self._stored and (again := len(set(self._stored.serials) & set(serials))):
            self._watcher.say(f"Retesting {again} of the lot's dies; earlier results are kept.")
        if self.job == "trim" and (shared := self._store.in_other_lots(loads[0][0])):
            self._watcher.warn(
                f"another lot also has {first_few(shared)}; a serial number has one calibration, "
                "so stop now if these are different dies"
            )
        return loads

    def _planned(self, rig: Rig, serials: Sequence[str], conditions: dict[str, Any]) -> list[Load]:
        """A new plan takes these dies over from any earlier one, without their steps."""
        conditions = conditions | {SOCKETS: self.free_sockets(rig)}
        plan = Plan(self._order.lot, self._file.chip, rig.simulated, tuple(serials), conditions)
        self._store.add_plan(plan)
        return list(loads_of(plan, {serial: [] for serial in serials}, ()))

    def _work(self, rig: Rig, loads: Sequence[Load]) -> None:
        queue, done = deque(loads), 0
        left = sum(len(dies) for _, dies in queue)
        while queue:
            plan, dies = queue[0]
            if not {die.socket for die in dies} <= set(self.free_sockets(rig)):
                rest = [die.serial for other, its in queue if other is plan for die in its]
                others = [load for load in queue if load[0] is not plan]
                queue = deque([*self._planned(rig, rest, plan.conditions), *others])
                continue
            label, expected_s = (
                f"Load {done + 1} of {done + len(queue)}",
                self._expected_s(len(queue), left),
            )
            if self._golden and self._golden.socket:
                dies = [*dies, Die(self._golden.serial, self._golden.socket, golden=True)]
            self._run_load(rig, plan, dies, label, expected_s)
            done, left = done + 1, left - len(queue.popleft()[1])

    def _expected_s(self, loads: int, dies: int) -> float | None:
        each_s = statistics.median(self._spent_s[-50:]) if self._spent_s else self._usual_s()
        return each_s and each_s * (loads if self.uses_oven else dies)

    def _run_load(
        self, rig: Rig, plan: Plan, dies: list[Die], label: str, left_s: float | None
    ) -> None:
        by_socket = {die.socket: die.serial for die in dies}
        serials = [by_socket.get(n + 1) for n in range(max(by_socket))]
        rig.bench.operator.load(serials, oven=self.uses_oven)
        self._watcher.loaded(serials)
        self._watcher.expect(left_s)
        decided: list[Binned] = []  # if the load is interrupted, its steps give them again
        try:
            self._measure(
                rig, (plan, dies), decided.append, lambda it: self._watcher.show(f"{label}: {it}")
            )
        except (BenchError, InstrumentError):
            self._conclude(rig, plan, dies, decided)
            raise
        if fault := self._conclude(rig, plan, dies, decided):
            raise BenchError(fault)

    def _conclude(self, rig: Rig, plan: Plan, dies: list[Die], decided: list[Binned]) -> str | None:
        """Stores the bins, unless the load cannot be trusted. Then it gives the reason."""
        golden_serial = next((die.serial for die in dies if die.golden), None)
        golden = next((it.record for it in decided if it.record.serial == golden_serial), None)
        decided = sorted(
            (it for it in decided if it.record is not golden), key=lambda it: it.record.socket or 0
        )
        fault = None
        if golden and self._golden and golden.bin != Bin.RETEST:
            fault = self._golden.judge(golden)
        elif golden_serial:  # the others keep their steps, and get their bins beside its reading
            decided = [it for it in decided if it.record.bin == Bin.RETEST]
            self._commit(rig, plan, decided)
            reasons = (test.message for test in golden.tests if test.message) if golden else ()
            return "\n".join([f"the golden die {golden_serial} could not be measured", *reasons])
        if not fault and self._repeats.repeats([it.record for it in decided]):
            fault = REPEATED
        if fault and (serials := [die.serial for die in dies if not die.golden]):
            # In other sockets, so that new dies which agreed by chance do not do so again.
            self._planned(rig, serials[1:] + serials[:1], plan.conditions)
            decided = [Binned(_voided(it.record, fault)) for it in decided]
        self._commit(rig, plan, decided)
        return fault

    def _commit(self, rig: Rig, plan: Plan, decided: Sequence[Binned]) -> None:
        for each in decided:
            self._store.add_run(each.record, each.calibration, plan)
            self._watcher.binned(each.record)
        if not (records := [each.record for each in decided]):
            return
        self._watcher.unloaded(records)
        self.left_for_retest += [str(it.serial) for it in records if it.bin == Bin.RETEST]
        binned = [record for record in records if record.bin != Bin.RETEST]
        self._repeats.remember(binned)
        seconds = [record.bench_seconds for record in binned]
        self._spent_s += filter(None, [sum(seconds)] if self.uses_oven else seconds)
        results = [(it.socket or 0, str(it.serial), str(it.bin)) for it in binned]
        suspects = [result[0] for result in results if self._sockets.note(*result)]
        for socket in filter(self._sockets.is_at_fault, list(suspects)):
            self._store.add_socket(bench_key(rig), socket, in_use=False)
            self._out_of_use.add(socket)
            suspects.remove(socket)
            self._watcher.warn(socket_warning([socket], taken_out=True))
        if suspects:
            self._watcher.warn(socket_warning(suspects))


def _voided(record: RunRecord, reason: str) -> RunRecord:
    outcome = Outcome("load", "load", Verdict.ERROR, reason)
    return replace(record, measurements=(), tests=(outcome,), bin=Bin.RETEST.value)
