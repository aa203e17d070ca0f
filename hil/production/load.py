"""Takes one oven load through its stops, and commits each die's step as it ends."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import cast

from hil.bench.loopback import can_loop_back, wiring_faults
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures.temp import thermometer
from hil.errors import BenchError, ChipError
from hil.procedures.soak import Soak, reference_accuracy_c, soak
from hil.production.die import Die, Step, check_contact, stops_c
from hil.results.bins import Bin
from hil.results.calibration import Calibration
from hil.results.measurement import Measurement, Verdict
from hil.results.record import Outcome, RunRecord, now
from hil.rig import Rig
from hil.store import Plan, Store
from hil_instruments.errors import InstrumentError

ROUTE = "wireless"
TRIES = 3  # of one step, before a bench error counts as lasting


class Load:
    def __init__(
        self,
        rig: Rig,
        store: Store,
        plan: Plan,
        dies: Sequence[Die],
        binned: Callable[[RunRecord], None],
    ) -> None:
        self._rig, self._store, self._plan, self._binned = rig, store, plan, binned
        self._bench, self._chip = rig.bench, cast(Chip, rig.chip)
        self._dies = list(dies)  # those without a bin
        self._witnesses: list[Die] = []  # those that have answered
        self._stops_c = stops_c(self._chip.file, plan.conditions["full"])

    def run(self, show: Callable[[str], None]) -> None:
        """A lasting bench error leaves the dies for retest, and is raised."""
        try:
            self._bench.rest_reader()
            self._charged_s = self._bench.clock.now()
            for die in list(self._dies):  # a crash may have come between a step and its bin
                self._bin_if_done(die)
            show("contact")
            self._each(self._dies, self._touch)
            if self._dies:
                first = min(len(die.steps) for die in self._dies)
                with self._bench.oven.running(self._stops_c[first]):
                    for stop in range(first, len(self._stops_c)):
                        show(f"{self._stops_c[stop]:g} °C")
                        self._stop(stop)
        except (BenchError, InstrumentError) as error:
            for die in list(self._dies):
                self._bin_unmeasured(die, Bin.RETEST, str(error))
            raise

    def _stop(self, stop: int) -> None:
        if due := [die for die in self._dies if len(die.steps) == stop]:
            self._bench.rest_reader()  # a slow store may have outlasted its watchdog
            settled = soak(self._bench, self._stops_c[stop])
            self._each(due, partial(self._measure, settled, self._elapsed_s() / len(due)))

    def _touch(self, die: Die) -> None:
        self._powered(die, lambda: check_contact(self._chip))
        self._witnesses.append(die)

    def _measure(self, settled: Soak, soak_share_s: float, die: Die) -> None:
        celsius = self._stops_c[len(die.steps)]
        step = self._powered(die, lambda: die.next_step(self._chip, settled, celsius))
        assert step is not None
        step |= {"bench_s": soak_share_s + self._elapsed_s(), "socket": die.socket}
        self._store.add_step(self._plan, die.serial, len(die.steps), step)
        die.steps.append(step)
        self._bin_if_done(die)

    def _powered(self, die: Die, action: Callable[[], Step | None]) -> Step | None:
        def attempt() -> Step | None:
            self._bench.socket = die.socket - 1
            first = thermometer(self._chip, self._chip.file.registers.fields["r_pt"].reset)
            with self._bench.route(ROUTE), self._chip.powered(**first):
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
        if silent:
            proof = self._proof_of_bench()
            doubt = "No other die answers, and without a loop-back this may be the bench."
            for die, symptom in silent:
                found = Bin.NO_CONTACT if proof else Bin.RETEST
                self._bin_unmeasured(die, found, f"{symptom}\n{proof or doubt}")

    def _proof_of_bench(self) -> str | None:
        for witness in self._witnesses:
            with suppress(ChipError):
                self._powered(witness, lambda: check_contact(self._chip))
                return f"The die in socket {witness.socket} answers, so the bench works."
        if not (can_loop_back(self._bench) and self._bench.has("scope")):
            return None
        if faults := wiring_faults(self._bench, ROUTE):
            raise BenchError("\n".join(["no die answers, and the loop-back fails:", *faults]))
        return "The bench passes its loop-back."

    def _bin_if_done(self, die: Die) -> None:
        file, reference_c = self._chip.file, reference_accuracy_c(self._bench)
        if not die.steps or (die.in_trim_range(file) and len(die.steps) < len(self._stops_c)):
            return
        found, measure, outcome = die.judged(file, reference_c)
        calibration = die.calibration(reference_c) if found in (Bin.GOOD, Bin.LIMITS) else None
        self._bin(die, found, outcome, measure.measurements, calibration)

    def _bin_unmeasured(self, die: Die, found: Bin, message: str) -> None:
        verdict = Verdict.FAIL if found.failed else Verdict.ERROR
        self._bin(die, found, Outcome("trim", "temp", verdict, message))

    def _bin(
        self,
        die: Die,
        found: Bin,
        outcome: Outcome,
        measurements: Sequence[Measurement] = (),
        calibration: Calibration | None = None,
    ) -> None:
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
            tests=(replace(outcome, bench_seconds=spent_s),),
            lot=self._plan.lot,
            socket=die.socket,
            bin=found.value,
        )
        self._store.add_run(record, calibration, self._plan)
        self._dies.remove(die)
        self._binned(record)

    def _elapsed_s(self) -> float:
        """Bench time since it was last asked for."""
        before_s, self._charged_s = self._charged_s, self._bench.clock.now()
        return self._charged_s - before_s
