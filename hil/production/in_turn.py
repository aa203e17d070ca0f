"""Jobs that take the dies of a load one after the other: a screen, or a trim without the oven."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from numbers import Integral
from typing import Any

from hil.bench.blame import blank_lead_faults
from hil.bench.chip_file import ChipFile, own_bins
from hil.bench.contact import RESEAT
from hil.chips import catalogue
from hil.errors import BenchError, InputError
from hil.production.loads import Load
from hil.production.order import Binned, Die
from hil.production.runner import LotRunner
from hil.results.bins import Bin
from hil.results.calibration import Calibration
from hil.results.measure import Measure
from hil.results.measurement import Verdict, matches
from hil.results.record import Outcome, RunRecord, now
from hil.results.trim_names import OWN_CODE
from hil.rig import Rig
from hil.run.verdicts import SILENT, judge_exception, judge_failed_limit, judge_measurements

ERRORS_IN_A_ROW = 3  # of dies, after which the bench is taken to be at fault for good


class InTurn(LotRunner):
    """A die's whole result is its one step, so a resumed load measures no die twice."""

    @abstractmethod
    def _one(self, rig: Rig, die: Die) -> Binned:
        """Measures the die in `rig.bench.socket`."""

    def _conditions(self) -> dict[str, Any]:
        return {"bins": {name: each.number for name, each in own_bins(self._file).items()}}

    def _measure(
        self, rig: Rig, load: Load, decided: Callable[[Binned], None], show: Callable[[str], None]
    ) -> None:
        found: list[Binned] = []
        try:
            for each in self._each(rig, load, show):
                found.append(each)
            # The leads are sound if they served another die, so an open pin is the socket's.
            if any(it.record.bin not in (Bin.RETEST, Bin.NO_CONTACT) for it in found):
                found = [_no_contact_if_open(it) for it in found]
        finally:
            for each in found:
                decided(each)

    def _each(self, rig: Rig, load: Load, show: Callable[[str], None]) -> Iterator[Binned]:
        (plan, dies), errors = load, 0
        for die in dies:
            if die.steps:
                calibration = die.steps[0]["calibration"]
                record = RunRecord.from_json(die.steps[0]["record"])
                yield Binned(record, calibration and Calibration(**calibration))
                continue
            show(f"{die.serial} in socket {die.socket}")
            rig.bench.rest_reader()
            rig.bench.socket = die.socket - 1
            found = self._one(rig, die)
            record = replace(found.record, lot=plan.lot, socket=die.socket)
            errors = errors + 1 if record.bin == Bin.RETEST else 0
            if not (errors or die.golden):
                step = {"calibration": found.calibration and asdict(found.calibration)}
                self._store.add_step(plan, die.serial, 0, step | {"record": record.to_json()})
            yield Binned(record, found.calibration)
            if errors >= ERRORS_IN_A_ROW:
                reasons = (test.message for test in record.tests if test.verdict == Verdict.ERROR)
                heading = f"{errors} dies in a row could not be measured; the last:"
                raise BenchError("\n".join([heading, *dict.fromkeys(filter(None, reasons))]))


def _no_contact_if_open(found: Binned) -> Binned:
    errors = [test.message or "" for test in found.record.tests if test.verdict == Verdict.ERROR]
    if found.record.bin == Bin.RETEST and errors and all(RESEAT in it for it in errors):
        return Binned(replace(found.record, bin=Bin.NO_CONTACT.value))
    return found


def bin_of(file: ChipFile, record: RunRecord) -> str:
    """By the die's first failure. That stands even if the bench missed something else."""
    failed = [test for test in record.tests if test.verdict == Verdict.FAIL]
    if not failed:
        return Bin.RETEST if record.verdict == Verdict.ERROR else Bin.GOOD
    answered = any(m.value is not None for m in record.measurements)
    if not answered and all(SILENT in (test.message or "") for test in failed):
        return Bin.NO_CONTACT
    outside = (m.name for m in record.measurements if m.verdict == Verdict.FAIL)
    first = next((name for name in outside if name in failed[0].measurements), failed[0].group)
    own: Sequence[str] = [name for name, it in own_bins(file).items() if matches(first, it.fails)]
    return own[0] if own else Bin.LIMITS


class FunctionTrimmer(InTurn):
    """For a chip whose trim.py has `trim(bench, chip, measure)`, which gives the code or None."""

    job, register = "trim", "Code"

    def _check_bench(self, rig: Rig) -> None:
        needs = getattr(catalogue.offered(self._file, "trim"), "NEEDS", ())
        if reason := rig.bench.lacks(needs):
            raise BenchError(f"cannot trim: {reason}; add it to {rig.bench.file.path}")

    def _usual_s(self) -> float | None:
        return None

    def _one(self, rig: Rig, die: Die) -> Binned:
        bench, measure, started = rig.bench, Measure(self._file.declared), now()
        trim: Any = catalogue.offered(self._file, "trim")
        rig.chip.calibration, code, start_s = None, None, bench.clock.now()
        bench.forget_use()
        try:
            code = trim.trim(bench, rig.chip, measure)
            if not (code is None or isinstance(code, Integral)):
                raise InputError(
                    f"{trim.__file__}: trim gave {code!r}; return a whole number or None"
                )
            verdict, message = judge_measurements(measure.measurements)
            if code is None and verdict != Verdict.ERROR:
                verdict, message = Verdict.FAIL, message or "no code brings it within its limits"
            if verdict == Verdict.FAIL:
                verdict, message = judge_failed_limit(message or "", bench)
            elif verdict != Verdict.ERROR and (faults := blank_lead_faults(bench)):
                verdict, message = Verdict.ERROR, "\n".join(faults)
            returned = True
        except Exception as error:
            (verdict, message), returned = judge_exception(error, bench), False
        if verdict == Verdict.ERROR:
            bench.make_safe()
            measure.measurements = []
        elif returned and code is not None:
            measure(OWN_CODE, int(code), unit="1")
        found, spent_s = tuple(measure.measurements), round(bench.clock.now() - start_s, 3)
        outcome = Outcome("trim", "trim", verdict, message, spent_s, tuple(m.name for m in found))
        record = RunRecord(
            self._file.chip,
            die.serial,
            rig.simulated,
            started,
            rig.provenance,
            spent_s,
            found,
            (outcome,),
        )
        beyond = returned and code is None and verdict == Verdict.FAIL
        record = replace(record, bin=str(Bin.TRIM_RANGE if beyond else bin_of(self._file, record)))
        trimmed = returned and code is not None and verdict != Verdict.ERROR
        return Binned(record, Calibration(int(code or 0), 0.0, 0.0) if trimmed else None)
