"""The hooks that turn pytest's tests into a run. Registered only once a test asks for the rig."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from unittest import SkipTest

import pytest

from hil.bench.bench import Bench, can_loop_back
from hil.bench.blame import blank_lead_faults
from hil.bench.chip_file import ChipFile
from hil.errors import BenchError, ChipError, InputError, log
from hil.plugin.common import FIXTURE
from hil.plugin.parameters import parameters_of
from hil.results.conditions import Conditions
from hil.results.junit import described
from hil.results.measure import Measure
from hil.results.measurement import Verdict, worst
from hil.results.record import Outcome
from hil.rig import Rig
from hil.run import Run
from hil.run.verdicts import judge_exception, judge_failed_limit, judge_measurements
from hil_instruments.errors import InstrumentError, SignalError

SKIPS = (pytest.skip.Exception, pytest.xfail.Exception, SkipTest)
SYMPTOMS = (AssertionError, pytest.fail.Exception, ChipError, SignalError)


def group_of(item: pytest.Item) -> str:
    return item.path.stem.removeprefix("test_")


@dataclass
class Progress:
    """What is known of the running test. Its setup, call and teardown each add to it."""

    item: pytest.Item
    measure: Measure
    verdict: Verdict | None = None  # None leaves the test out of the record, as after a skip
    messages: list[str] = field(default_factory=list)
    bench_seconds: float = 0.0
    judged: int = 0  # how many of its measurements have had their verdict
    in_call: bool = False

    @property
    def needs_verdict(self) -> bool:
        measure = self.measure
        unrecorded = self.verdict is None and bool(measure.plots or measure.traces)
        return not self.in_call and (unrecorded or len(measure.measurements) > self.judged)

    def withhold_numbers(self) -> None:
        """Numbers from a faulty bench say nothing of the die."""
        self.measure.measurements = [
            replace(m, value=None, uncertainty=None, budget=()) for m in self.measure.measurements
        ]

    def note(self, verdict: Verdict, message: str | None) -> None:
        self.verdict = worst([self.verdict or verdict, verdict])
        self.messages += filter(None, [message])
        if not self.in_call:
            self.judged = len(self.measure.measurements)


class Session:
    """Gives each test its verdict, and adds it to the run once its fixtures are torn down."""

    def __init__(self, chip_file: ChipFile, run: Run | None, *, every_test: bool = False) -> None:
        self.stopped: KeyboardInterrupt | None = None
        self._chip_file = chip_file
        self._run = run
        self._every_test = every_test
        self.test: Progress | None = None  # None during a test that does not use the rig

    @property
    def run(self) -> Run:
        self._run = self._run or self._begin()
        return self._run

    def rig(self) -> Rig:
        return self.run.rig

    def is_ours(self, item: pytest.Item) -> bool:
        return self._every_test or FIXTURE in getattr(item, "fixturenames", ())

    def name_of(self, item: pytest.Item) -> str:
        return item.name

    def key_of(self, item: pytest.Item) -> str:
        """Tells the test from every other of its run, also when the run is resumed."""
        return item.nodeid.removesuffix(item.name) + self.name_of(item)

    def swept(self, item: pytest.Item) -> Conditions | None:
        """The conditions of the run that reach this test, or None outside a sweep."""
        return None

    def measured_before(self, item: pytest.Item) -> bool:
        return self.run.has_measured(self.key_of(item))

    def starting(self, item: pytest.Item) -> None:
        """For a subclass that shows progress."""

    def keep(self, item: pytest.Item, outcome: Outcome, measure: Measure) -> None:
        self.run.add(outcome, measure, self.key_of(item))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, object, object]:
        if self.is_ours(item) and self.measured_before(item):
            item.add_marker(pytest.mark.skip("it was measured before the run was resumed"))
        elif self.is_ours(item):
            if (swept := self.swept(item)) is not None:
                self.run.hold(swept)
            conditions = (swept or {}) | parameters_of(item)
            declared = partial(self._chip_file.declared, at=conditions)
            self.test = Progress(item, Measure(declared, conditions))
            log.info("%s: starting", self.name_of(item))
            self.starting(item)
        return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self) -> Generator[None, object, object]:
        if not (test := self.test):
            return (yield)
        bench, start_s = self._bench, self._now_s()
        if bench:
            bench.forget_use()
        test.in_call = True
        try:
            try:
                result = yield
            finally:
                test.in_call = False
        except (KeyboardInterrupt, *SKIPS):
            raise
        except BaseException as error:
            if fault := self._oven_fault(test):
                raise pytest.fail.Exception(fault, pytrace=False) from error
            verdict, message = _judge_exception(error, bench)
            test.note(verdict, message)
            self._time(test, start_s)
            if bench and verdict == Verdict.ERROR:
                bench.make_safe()
                if isinstance(error, SYMPTOMS) and can_loop_back(bench):  # which found a fault
                    test.withhold_numbers()
            if isinstance(error, BenchError | InstrumentError):
                raise pytest.fail.Exception(message, pytrace=False) from None
            raise
        reason = self._oven_fault(test) or self._judge_new_measurements(test, bench)
        self._time(test, start_s)
        if reason:
            pytest.fail(reason, pytrace=False)
        return result

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if self.test:
            self._judge_phase(self.test, call, report)
            if call.when == "teardown":
                report.user_properties += self._properties(self.test)
                self._end_test()
        elif self._run and call.when == "teardown" and call.excinfo:
            # An unrelated test may be the one that tears down a fixture of the rig's tests.
            error = call.excinfo.value
            if isinstance(error, BenchError | InstrumentError | InputError):
                self._run.add_error(error)
        return report

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if isinstance(excinfo.value, KeyboardInterrupt):
            self.stopped = excinfo.value

    @pytest.hookimpl(trylast=True)  # after the teardown of users' fixtures, which may measure
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        """A test that pytest left unfinished keeps what it measured."""
        if test := self.test:
            reason = (
                (str(self.stopped) or "interrupted") if self.stopped else "pytest stopped early"
            )
            test.note(Verdict.ERROR, reason)
            self._end_test()

    @property
    def _bench(self) -> Bench | None:
        return self.run.opened.bench if self.run.opened else None

    def _begin(self) -> Run:
        """For a subclass that has no run until a test needs one."""
        raise NotImplementedError

    def _judge_phase(
        self, test: Progress, call: pytest.CallInfo[None], report: pytest.TestReport
    ) -> None:
        """Covers what the call's own verdict does not: fixtures, skips, subtests and unittest."""
        if report.failed:
            if call.when != "call" or test.verdict not in (Verdict.FAIL, Verdict.ERROR):
                verdict, message = Verdict.FAIL, report.longreprtext
                if call.excinfo:
                    verdict, message = _judge_exception(call.excinfo.value, None)
                test.note(verdict if call.when == "call" else Verdict.ERROR, message)
        elif (report.skipped or call.when == "teardown") and test.needs_verdict:
            if test.verdict is None and call.excinfo:
                test.messages.append(f"skipped after it had measured: {call.excinfo.value}")
            # After a setup, a fixture may still hold the route that a loop-back would open.
            bench = None if call.when == "setup" else self._bench
            if reason := self._judge_new_measurements(test, bench):
                report.outcome, report.longrepr = "failed", reason
                vars(report).pop("wasxfail", None)
        report.hil_error = test.verdict == Verdict.ERROR  # type: ignore[attr-defined]

    def _judge_new_measurements(self, test: Progress, bench: Bench | None) -> str | None:
        """Gives the reason if they fail the test."""
        measure = test.measure
        verdict, reason = judge_measurements(measure.measurements[test.judged :])
        if verdict == Verdict.FAIL and reason:
            verdict, reason = judge_failed_limit(reason, bench)
            if verdict == Verdict.ERROR:
                test.withhold_numbers()
        elif verdict != Verdict.ERROR and bench and (faults := blank_lead_faults(bench)):
            verdict, reason = Verdict.ERROR, "\n".join(faults)
            test.withhold_numbers()
        test.note(verdict, reason)
        return reason

    def _oven_fault(self, test: Progress) -> str | None:
        """Readings from an oven that has strayed would be labelled with the wrong temperature."""
        if fault := self.run.oven_fault():
            test.withhold_numbers()
            test.note(Verdict.ERROR, fault)
        return fault

    def _properties(self, test: Progress) -> list[tuple[str, object]]:
        """For pytest's own --junitxml."""
        if not (getattr(test.item.config.option, "xmlpath", None) and test.measure.measurements):
            return []
        record = self.run.head()
        about = [("serial", record.serial)] * bool(record.serial)
        found = [(m.name, described(m)) for m in test.measure.measurements]
        return [("simulated", str(record.simulated).lower()), *about, *found]

    def _now_s(self) -> float | None:
        if bench := self._bench:
            with suppress(BenchError, InstrumentError):
                return bench.clock.now()
        return None

    def _time(self, test: Progress, start_s: float | None) -> None:
        if (end_s := self._now_s()) is not None and start_s is not None:
            test.bench_seconds = round(end_s - start_s, 3)

    def _outcome(self, test: Progress) -> Outcome | None:
        if test.verdict is None:
            return None
        names = tuple(m.name for m in test.measure.measurements)
        message = "\n".join(test.messages) or None
        name, group = self.name_of(test.item), group_of(test.item)
        return Outcome(name, group, test.verdict, message, test.bench_seconds, names)

    def _end_test(self) -> None:
        test, self.test = self.test, None
        assert test is not None
        test.measure.closed = True
        if outcome := self._outcome(test):
            self.keep(test.item, outcome, test.measure)


def _judge_exception(error: BaseException, bench: Bench | None) -> tuple[Verdict, str]:
    if isinstance(error, pytest.fail.Exception):
        error = AssertionError(str(error) or "the test called pytest.fail")
    return judge_exception(error, bench)
