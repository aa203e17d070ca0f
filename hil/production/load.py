"""Takes one oven load over its ramp or through its stops, and commits each die's steps."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

from hil.bench.blame import examine_bench
from hil.chips.trim import PASSING, Ramped, Step, Trim
from hil.errors import BenchError, ChipError, print_notice
from hil.procedures.ramp import NEEDS_STOPS, Phase, ramp
from hil.procedures.reference import RtdLog
from hil.procedures.soak import Soak, approach, can_ramp, reference_accuracy_c, reference_log
from hil.production.order import Binned, Die
from hil.results.bins import Bin
from hil.results.calibration import Calibration
from hil.results.measurement import Measurement, Verdict
from hil.results.record import Outcome, RunRecord, now
from hil.results.serials import first_few
from hil.rig import Rig
from hil.run.verdicts import judge_measurements
from hil.store import Plan, Store
from hil_instruments.errors import InstrumentError

T = TypeVar("T")

TRIES = 3  # of one step, before a bench error counts as lasting
PASSES = 2  # readings of a die on the way between stops: one going up and one coming down


class OvenLoad:
    def __init__(
        self,
        rig: Rig,
        trim: Trim,
        store: Store,
        plan: Plan,
        dies: Sequence[Die],
        binned: Callable[[Binned], None],
    ) -> None:
        self._rig, self._store, self._plan, self._binned = rig, store, plan, binned
        self._bench, self._chip, self._trim = rig.bench, rig.chip, trim
        self._dies = list(dies)  # those without a bin
        self._answered: list[Die] = []
        self._passing: dict[int, Step] = {}  # by socket, on the way to this stop
        self._stops_c = trim.stops_c(plan.conditions["full"])

    def run(self, show: Callable[[str], None]) -> None:
        """A lasting bench error leaves the dies for retest, and is raised."""
        try:
            self._bench.rest_reader()
            self._counted_s = self._bench.clock.now()
            for die in list(self._dies):  # a crash may have come between a step and its bin
                self._bin_if_done(die)
            show("contact")
            self._each(self._dies, self._check_contact)
            if self._dies:
                ramps, due = can_ramp(self._bench), min(len(die.steps) for die in self._dies)
                with self._bench.oven.running(min(self._stops_c) if ramps else self._stops_c[due]):
                    log = reference_log(self._bench)
                    if ramps and not any(die.steps for die in self._dies):  # else stops are needed
                        self._ramp(log, show)
                    for stop, celsius in enumerate(self._stops_c):
                        if self._due(stop):
                            show(f"{celsius:g} °C")
                            self._stop(log, stop)
        except (BenchError, InstrumentError) as error:
            for die in list(self._dies):
                self._bin_unmeasured(die, Bin.RETEST, str(error))
            raise

    def _ramp(self, log: RtdLog, show: Callable[[str], None]) -> None:
        ramped = {d.socket: each for d in self._dies if (each := self._trim.ramped(self._stops_c))}
        if not ramped:
            return

        ramp(log, next(iter(ramped.values())).range_c, partial(self._visit, log, ramped), show)
        found = [(die, steps) for die in self._dies if (steps := ramped[die.socket].steps())]
        share_s = self._elapsed_s() / len(found) if found else 0.0
        for die, steps in found:
            for step in steps:
                self._keep(die, step, share_s / len(steps))
            self._bin_if_done(die)
        if self._dies:
            print_notice(NEEDS_STOPS.format(first_few([die.serial for die in self._dies])))

    def _visit(self, log: RtdLog, ramped: dict[int, Ramped], phase: Phase) -> bool:
        """The route stays connected from one die to the next, until one gives trouble."""

        def due() -> list[Die]:
            return [die for die in self._dies if ramped[die.socket].due(log, die.socket - 1, phase)]

        def measure(die: Die) -> None:
            if ramped[die.socket].due(log, die.socket - 1, phase):  # a retry may find it done
                ramped[die.socket].measure(self._chip, log)

        while dies := due():
            try:
                with self._bench.route(self._trim.route):
                    for die in dies:
                        self._bench.select(die.socket - 1)
                        measure(die)
            except (BenchError, InstrumentError):
                self._each(due(), lambda die: self._connected(die, partial(measure, die)))
        return any(ramped[die.socket].waiting for die in self._dies)

    def _stop(self, log: RtdLog, stop: int) -> None:
        self._bench.rest_reader()  # a slow store may have outlasted its watchdog
        self._passing.clear()
        # What the oven did before the log's first stop is unknown, so that leg shows no lag.
        passes = self._trim.measures_lag and log.has_rested
        wanting = [
            die
            for die in self._due(stop)
            if passes and sum(PASSING in step for step in die.steps) < PASSES
        ]
        settled = approach(
            log,
            self._stops_c[stop],
            lag_measured=passes or (self._trim.measures_lag and not stop),
            half_way=partial(self._each, wanting, partial(self._pass, log)),
            least_s=self._trim.soak_s,
        )
        if due := self._due(stop):
            self._each(due, partial(self._measure, settled, self._elapsed_s() / len(due)))

    def _due(self, stop: int) -> list[Die]:
        return [die for die in self._dies if len(die.steps) == stop]

    def _pass(self, log: RtdLog, die: Die) -> None:
        found = self._powered(die, lambda: self._trim.passing(self._chip, log, die.steps))
        self._passing[die.socket] = found

    def _check_contact(self, die: Die) -> None:
        self._powered(die, lambda: self._trim.check_contact(self._chip))
        self._answered.append(die)

    def _measure(self, settled: Soak, soak_share_s: float, die: Die) -> None:
        celsius = self._stops_c[len(die.steps)]
        step = self._powered(die, lambda: self._trim.step(self._chip, settled, celsius, die.steps))
        if die.socket in self._passing:
            step[PASSING] = self._passing[die.socket]
            self._trim.check_lag(self._chip, [*die.steps, step])  # a stored step is not repeated
        self._keep(die, step, soak_share_s + self._elapsed_s())
        self._bin_if_done(die)

    def _keep(self, die: Die, step: Step, bench_s: float) -> None:
        step = step | {"bench_s": bench_s, "socket": die.socket}
        if not die.golden:
            self._store.add_step(self._plan, die.serial, len(die.steps), step)
        die.steps.append(step)

    def _powered(self, die: Die, action: Callable[[], T]) -> T:
        def powered() -> T:
            with self._trim.powered(self._chip):
                return action()

        return self._connected(die, powered)

    def _connected(self, die: Die, action: Callable[[], T]) -> T:
        def attempt() -> T:
            self._bench.socket = die.socket - 1
            with self._bench.route(self._trim.route):
                return action()

        for _ in range(TRIES - 1):
            try:
                return attempt()
            except ChipError:
                raise
            except (BenchError, InstrumentError):
                continue
        return attempt()

    def _each(self, dies: Sequence[Die], action: Callable[[Die], None]) -> None:
        """A die that stays silent twice is blamed only if the bench is then shown to work."""
        silent: list[tuple[Die, str]] = [(die, "") for die in dies]
        for _ in range(2):
            trying, silent = silent, []
            for die, _ in trying:
                try:
                    action(die)
                except ChipError as error:
                    silent.append((die, str(error)))
        if not silent:
            return
        evidence = examine_bench(  # making the bench safe would idle the oven
            self._bench, self._trim.route, another_die=self._another_die, make_safe=False
        )
        if evidence.faults:
            heading = "no die answers, and the loop-back fails:"
            raise BenchError("\n".join([heading, *evidence.faults]))
        doubt = "No other die answers, and without a loop-back this may be the bench"
        for die, symptom in silent:
            found = Bin.NO_CONTACT if evidence.proof else Bin.RETEST
            self._bin_unmeasured(die, found, f"{symptom}\n{evidence.proof or doubt}.")

    def _another_die(self) -> str | None:
        for die in self._answered:
            with suppress(ChipError):
                self._powered(die, lambda: self._trim.check_contact(self._chip))
                return f"The die in socket {die.socket} answers, so the bench works"
        return None

    def _bin_if_done(self, die: Die) -> None:
        if not die.steps:
            return
        out_of_range = self._trim.out_of_range(die.steps)
        if not out_of_range and len(die.steps) < len(self._stops_c):
            return
        reference_c = reference_accuracy_c(self._bench)
        measurements = self._trim.measurements(die.steps, reference_c)
        verdict, message = judge_measurements(measurements)
        if out_of_range:
            self._bin(die, Bin.TRIM_RANGE, Verdict.FAIL, message or out_of_range, measurements)
        elif verdict == Verdict.ERROR:
            self._bin(die, Bin.RETEST, verdict, message, measurements)
        else:
            found = Bin.LIMITS if verdict == Verdict.FAIL else Bin.GOOD
            calibration = self._trim.calibration(die.steps, reference_c)
            self._bin(die, found, verdict, message, measurements, calibration)

    def _bin_unmeasured(self, die: Die, found: Bin, message: str) -> None:
        self._bin(die, found, Verdict.FAIL if found.failed else Verdict.ERROR, message)

    def _bin(
        self,
        die: Die,
        found: Bin,
        verdict: Verdict,
        message: str | None,
        measurements: Sequence[Measurement] = (),
        calibration: Calibration | None = None,
    ) -> None:
        names = tuple(m.name for m in measurements)
        # The steps of a die that waits are counted when it gets its bin.
        spent_s = 0.0 if found == Bin.RETEST else round(sum(s["bench_s"] for s in die.steps), 3)
        record = RunRecord(
            chip=self._plan.chip,
            serial=die.serial,
            simulated=self._rig.simulated,
            started=now(),
            provenance=self._rig.provenance,
            bench_seconds=spent_s,
            measurements=tuple(measurements),
            tests=(Outcome("trim", self._trim.group, verdict, message, spent_s, names),),
            lot=self._plan.lot,
            socket=die.socket,
            bin=found.value,
        )
        self._dies.remove(die)
        self._binned(Binned(record, calibration))

    def _elapsed_s(self) -> float:
        """Bench time since it was last asked for."""
        before_s, self._counted_s = self._counted_s, self._bench.clock.now()
        return self._counted_s - before_s
