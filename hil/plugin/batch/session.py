"""Takes pytest's tests through the dies of a batch, each die as a session of its own."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pytest

from hil.bench.operator import Operator
from hil.bench.transcript import Tap
from hil.errors import BenchError, InputError
from hil.plugin.batch.dies import Batch, Die
from hil.plugin.batch.summary import Result, Summary, unfinished
from hil.plugin.common import FIXTURE, exit_on_bad_input
from hil.plugin.session import Session, group_of
from hil.results.conditions import Conditions
from hil.results.measure import Measure
from hil.results.record import Outcome
from hil.rig import Rig
from hil.rig.claim import Claim
from hil.rig.swept import SweptBench
from hil.run import Run
from hil.run.visits import SweptRun
from hil.signals import Stopped, signals_deferred, stoppable
from hil_instruments.errors import InstrumentError


class BatchSession(Session):
    def __init__(self, config: pytest.Config) -> None:
        self.batch = batch = Batch(config.option)
        super().__init__(batch.chip_file, None)
        self.summary = Summary(batch)
        self._config = config
        self._die = batch.dies[0]
        self._left: dict[Die, dict[str, pytest.Item]] = {}  # the tests to come, by node id
        self._claim = Claim()
        self._load_failure: Exception | None = None
        self._swept: SweptBench | None = None
        self._signals = ExitStack()
        self._uncaptured = False

    def rig(self) -> Rig:
        try:
            if not self.run.opened:
                with self._terminal():  # a wait for the bench must be seen
                    self._load()
                    self._opened(self.run.rig)
        except (InputError, BenchError, InstrumentError) as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        return self.run.rig

    def die_of(self, item: pytest.Item | None) -> Die | None:
        if item is None or not self.is_ours(item):
            return None
        index = item.callspec.params.get(FIXTURE) if hasattr(item, "callspec") else None
        if index is None and self.batch.several:
            pytest.exit(
                f"hil: {item.nodeid} cannot be repeated for each die; make it a plain test", 2
            )
        return self.batch.dies[index or 0]

    def name_of(self, item: pytest.Item) -> str:
        """Without the die, so that a test has one name in every record."""
        if not self.batch.several or not (die := self.die_of(item)):
            return item.name
        return item.name.replace(f"[{die.label}]", "", 1).replace(f"[{die.label}-", "[", 1)

    def swept(self, item: pytest.Item) -> Conditions | None:
        swept = self.batch.sweep.levels or self._config.option.hil_replay
        return self.batch.held(self._die, item) if swept else None

    def measured_before(self, item: pytest.Item) -> bool:
        return self.batch.resume and super().measured_before(item)

    def keep(self, item: pytest.Item, outcome: Outcome, measure: Measure) -> None:
        super().keep(item, outcome, measure)
        self._left[self._die].pop(item.nodeid, None)

    @pytest.hookimpl(tryfirst=True)  # after every plugin that reorders, and before xdist sends
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        if self.batch.several:
            order = {die: index for index, die in enumerate(self.batch.order)}
            session.items.sort(key=lambda i: order[die] if (die := self.die_of(i)) else -1)
        for item in session.items:
            if die := self.die_of(item):
                self._left.setdefault(die, {})[item.nodeid] = item
        if self._left and self.batch.root:
            with exit_on_bad_input():
                self.batch.prepare()  # a folder that cannot be written shows before any test
        due = self._left and not self._config.option.collectonly
        if due and (self.batch.root or self.batch.several):
            self._make_room()
        if self._left:
            self._signals.enter_context(stoppable())

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(
        self, item: pytest.Item, nextitem: pytest.Item | None
    ) -> bool | None:
        if not (die := self.die_of(item)):
            return None
        self._die, following = die, self.die_of(nextitem)
        if not self.batch.several or nextitem is None or following == die:
            return None
        # With no next item, every fixture is torn down while this die is still on the bench.
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        self._end_die(following if following and following.bench == die.bench else None)
        return True

    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        self._left.get(self._die, {}).pop(nodeid, None)

    @pytest.hookimpl(trylast=True)  # after the teardown of users' fixtures, which may use the bench
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        try:
            with self._signals, signals_deferred():
                super().pytest_sessionfinish(session)
                self._end_die(None)
                self._conclude()
        except Stopped as stop:
            self.stopped = stop
        self.summary.set_exit_status(session, self.stopped)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        self.summary.show(terminalreporter)

    def _begin(self) -> Run:
        with exit_on_bad_input():
            batch, die = self.batch, self._die
            if not batch.sweep.levels:
                return batch.run(die, self._claim)
            self._swept = self._swept or batch.swept_bench(die, self._claim, self._terminal)
            return SweptRun(self._swept, die.visit, batch.run_options(die, self._claim))

    def _make_room(self) -> None:
        with exit_on_bad_input():
            self.batch.make_room(self._left)

    def _opened(self, rig: Rig) -> None:
        rig.bench.operator.terminal = self._terminal

    def _load(self) -> None:
        """Where no handler changes the die, a person has to."""
        die = self._die
        if self._load_failure:
            raise self._load_failure
        try:
            if self._swept:
                self._swept.prepare(die.visit.load, die.visit.celsius, ask=not die.loaded)
            elif self.batch.attached and die.bench and not die.loaded:
                file = self._claim.take(die.bench)
                if not file.handler:
                    request = f"Put die {die.serial} in socket 1 of {file.name or file.path}."
                    Operator(None, Tap()).ask(request)
        except (InputError, BenchError, InstrumentError) as error:
            self._load_failure = error
            raise

    def _end_die(self, following: Die | None) -> None:
        """`following` is the next on this bench, if there is one.

        The bench goes back first: a cancelled job may be killed while it draws its report.
        """
        with signals_deferred():
            if self._run:
                self._run.close()
            if not following:
                if self._swept:
                    self._swept.close()
                self._swept = None
                self._claim.close()
            if self._run:
                with self.summary.noting_failure():
                    self._finish(self._run)
            self._run, ended = None, self._die.visit
            # An oven that did not settle is not waited for again by each die in it.
            visit = following.visit if following else None
            if not visit or (visit.load, visit.celsius) != (ended.load, ended.celsius):
                self._load_failure = None

    def _finish(self, run: Run) -> None:
        tests = [(self.name_of(i), group_of(i)) for i in self._left.get(self._die, {}).values()]
        reason = self.stopped if isinstance(self.stopped, Stopped) else None
        run.outcomes += unfinished(tests, run.outcomes, reason)
        self.summary.results[self._die] = Result(
            run.finish(), run.folder, run.opened.notice if run.opened else None
        )

    def _conclude(self) -> None:
        self.summary.conclude([die for die, left in self._left.items() if left])

    @contextmanager
    def _terminal(self) -> Iterator[None]:
        capture = self._config.pluginmanager.getplugin("capturemanager")
        if not capture or self._uncaptured:
            yield
            return
        capture.suspend_global_capture(in_=True)
        self._uncaptured = True
        try:
            yield
        finally:
            self._uncaptured = False
            capture.resume_global_capture()
