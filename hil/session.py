"""The hooks that turn pytest's tests into a run. Registered only once a test asks for the rig."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Self

import pytest

from hil.chips import catalogue, load
from hil.errors import BenchError, InputError
from hil.replay import Replay
from hil.results.measure import Measure
from hil.results.measurement import Verdict
from hil.results.record import Outcome, RunRecord
from hil.rig import BenchOptions, Rig, parse_settings
from hil.run import Run, RunOptions
from hil.signals import Stopped, stoppable
from hil.verdicts import confirmed, judge_exception, judge_measurements
from hil_instruments.errors import InstrumentError

MEASURE = pytest.StashKey[Measure]()
VERDICT = pytest.StashKey[Verdict]()


class Session:
    """Gives each test its verdict, and adds it to the run."""

    def __init__(self, run: Run, *, every_test: bool = False) -> None:
        self.run = run
        self.stopped: KeyboardInterrupt | None = None
        self._every_test = every_test

    def rig(self) -> Rig:
        return self.run.rig

    def measure_for(self, item: pytest.Item) -> Measure:
        return item.stash.setdefault(MEASURE, Measure(self.run.chip_file.declared))

    def on_outcome(self, outcome: Outcome) -> None:
        """For a subclass that shows progress."""

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, object, object]:
        if not self._is_ours(item):
            return (yield)
        bench = self.run.opened.bench if self.run.opened else None
        measure, start_s = self.measure_for(item), self._now_s()
        if bench:
            bench.last_route = None
        try:
            result = yield
        except (Exception, pytest.fail.Exception) as error:
            if isinstance(error, pytest.xfail.Exception):
                raise
            verdict, message = judge_exception(error, bench)
            self._end(item, verdict, message, start_s)
            if bench and verdict == Verdict.ERROR:
                bench.make_safe()
            if isinstance(error, BenchError | InstrumentError):
                raise pytest.fail.Exception(message, pytrace=False) from None
            raise
        except KeyboardInterrupt as stop:
            self._add(item, Verdict.ERROR, str(stop) or "interrupted", 0.0)
            raise
        verdict, reason = judge_measurements(measure)
        if verdict == Verdict.FAIL and reason:
            verdict, reason = confirmed(reason, bench)
            if verdict == Verdict.ERROR:  # numbers from a faulty bench say nothing of the die
                measure.measurements = [
                    replace(m, value=None, uncertainty=None) for m in measure.measurements
                ]
        self._end(item, verdict, reason, start_s)
        if reason:
            pytest.fail(reason, pytrace=False)
        return result

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if self._is_ours(item) and call.excinfo and report.failed and call.when != "call":
            item.stash[MEASURE] = (
                self.measure_for(item) if call.when == "setup" else Measure(lambda _: None)
            )
            self._add(item, Verdict.ERROR, judge_exception(call.excinfo.value, None)[1], 0.0)
        report.hil_error = item.stash.get(VERDICT, None) == Verdict.ERROR  # type: ignore[attr-defined]
        return report

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if isinstance(excinfo.value, KeyboardInterrupt):
            self.stopped = excinfo.value

    def finish(self) -> RunRecord:
        """A run that was stopped between two tests must not read as a pass."""
        if self.stopped and not any(o.verdict == Verdict.ERROR for o in self.run.outcomes):
            outcome = Outcome("stopped", "run", Verdict.ERROR, str(self.stopped) or "interrupted")
            self.run.outcomes.append(outcome)
        return self.run.finish()

    def _is_ours(self, item: pytest.Item) -> bool:
        return self._every_test or "_hil_session" in getattr(item, "fixturenames", ())

    def _now_s(self) -> float | None:
        with suppress(BenchError, InstrumentError):
            return self.run.opened.bench.clock.now() if self.run.opened else None
        return None

    def _end(
        self, item: pytest.Item, verdict: Verdict, message: str | None, start_s: float | None
    ) -> None:
        end_s = self._now_s()
        self._add(
            item, verdict, message, 0.0 if start_s is None or end_s is None else end_s - start_s
        )

    def _add(
        self, item: pytest.Item, verdict: Verdict, message: str | None, seconds: float
    ) -> None:
        measure = self.measure_for(item)
        group = item.path.stem.removeprefix("test_")
        names = tuple(m.name for m in measure.measurements)
        outcome = Outcome(item.name, group, verdict, message, round(seconds, 3), names)
        item.stash[VERDICT] = verdict
        self.run.add(outcome, measure)
        self.on_outcome(outcome)


class PytestSession(Session):
    """For a user's own pytest run, which it also has to end."""

    def __init__(self, run: Run, config: pytest.Config) -> None:
        super().__init__(run)
        self._config = config
        self._record: RunRecord | None = None
        self._signals = ExitStack()
        self._signals.enter_context(stoppable())

    @classmethod
    def from_options(cls, config: pytest.Config) -> Self:
        given = config.option
        if given.hil_replay:
            chip = None if given.hil_chip in catalogue.names() else given.hil_chip
            return cls(Replay(given.hil_replay, given.hil_out, chip, "pytest"), config)
        settings = parse_settings(given.hil_set)
        bench = BenchOptions(
            given.hil_bench, given.hil_mode, given.hil_seed, settings, given.hil_defect
        )
        options = RunOptions(bench, given.hil_serial, given.hil_out, given.hil_db, kind="pytest")
        return cls(Run(load(given.hil_chip), options), config)

    def rig(self) -> Rig:
        try:
            rig = self.run.rig
        except (InputError, BenchError, InstrumentError) as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        rig.bench.operator.terminal = self._terminal
        return rig

    @contextmanager
    def _terminal(self) -> Iterator[None]:
        capture = self._config.pluginmanager.getplugin("capturemanager")
        if capture:
            capture.suspend_global_capture(in_=True)
        try:
            yield
        finally:
            if capture:
                capture.resume_global_capture()

    @pytest.hookimpl(trylast=True)  # after the teardown of users' fixtures, which may use the bench
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        with self._signals:
            self._record = self.finish()
        if isinstance(self.stopped, Stopped):
            session.exitstatus = self.stopped.exit_status

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self._record:
            terminalreporter.section("hil")
            if self.run.opened:
                terminalreporter.line(self.run.opened.notice, yellow=self._record.simulated)
            for warning in self._record.warnings:
                terminalreporter.line(f"Warning: {warning}", yellow=True)
            terminalreporter.line(
                f"Verdict: {self._record.verdict}. Results are in {self.run.folder}"
            )
