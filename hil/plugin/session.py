"""The hooks that turn pytest's tests into a run. Registered only once a test asks for the rig."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace

import pytest

from hil.errors import BenchError
from hil.plugin.common import FIXTURE
from hil.results.measure import Measure
from hil.results.measurement import Verdict
from hil.results.record import Outcome
from hil.rig import Rig
from hil.run import Run
from hil.run.verdicts import confirmed, judge_exception, judge_measurements
from hil_instruments.errors import InstrumentError

MEASURE = pytest.StashKey[Measure]()
VERDICT = pytest.StashKey[Verdict]()


def group_of(item: pytest.Item) -> str:
    return item.path.stem.removeprefix("test_")


class Session:
    """Gives each test its verdict, and adds it to the run."""

    def __init__(self, run: Run | None, *, every_test: bool = False) -> None:
        self._run = run
        self.stopped: KeyboardInterrupt | None = None
        self._every_test = every_test

    @property
    def run(self) -> Run:
        self._run = self._run or self._begin()
        return self._run

    def rig(self) -> Rig:
        return self.run.rig

    def measure_for(self, item: pytest.Item) -> Measure:
        return item.stash.setdefault(MEASURE, Measure(self.run.chip_file.declared))

    def is_ours(self, item: pytest.Item) -> bool:
        return self._every_test or FIXTURE in getattr(item, "fixturenames", ())

    def name_of(self, item: pytest.Item) -> str:
        return item.name

    def keep(self, item: pytest.Item, outcome: Outcome, measure: Measure) -> None:
        self.run.add(outcome, measure)
        self.on_outcome(outcome)

    def on_outcome(self, outcome: Outcome) -> None:
        """For a subclass that shows progress."""

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, object, object]:
        if not self.is_ours(item):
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
        if self.is_ours(item) and call.excinfo and report.failed and call.when != "call":
            item.stash[MEASURE] = (
                self.measure_for(item) if call.when == "setup" else Measure(lambda _: None)
            )
            self._add(item, Verdict.ERROR, judge_exception(call.excinfo.value, None)[1], 0.0)
        report.hil_error = item.stash.get(VERDICT, None) == Verdict.ERROR  # type: ignore[attr-defined]
        return report

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if isinstance(excinfo.value, KeyboardInterrupt):
            self.stopped = excinfo.value

    def _begin(self) -> Run:
        """For a subclass that has no run until a test needs one."""
        raise NotImplementedError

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
        names = tuple(m.name for m in measure.measurements)
        outcome = Outcome(
            self.name_of(item), group_of(item), verdict, message, round(seconds, 3), names
        )
        item.stash[VERDICT] = verdict
        self.keep(item, outcome, measure)
