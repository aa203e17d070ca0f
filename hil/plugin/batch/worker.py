"""One of pytest-xdist's workers. It writes a die's results only if it ran all of its tests."""

import signal
import threading
from collections.abc import Mapping
from pathlib import Path

import pytest

from hil.errors import InputError
from hil.plugin.batch.session import BatchSession
from hil.plugin.batch.spool import Begun, Closed, Entry, Opened, Planned, Skipped, Spool, Tested
from hil.plugin.session import group_of
from hil.results.measure import Measure
from hil.results.record import Outcome
from hil.rig import Rig
from hil.run import Run

POLL_S = 0.1


class WorkerSession(BatchSession):
    def __init__(self, config: pytest.Config, given: Mapping[str, str]) -> None:
        super().__init__(config)
        if not (spool := Path(given["hil_spool"])).is_dir():
            raise InputError("workers must run on the controller's computer; use -n, not --tx")
        self._spool, self._name = Spool(spool), given["workerid"]

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        super().pytest_collection_finish(session)
        plan = [
            Planned(nodeid, self.name_of(item), group_of(item), die)
            for die, items in self._left.items()
            for nodeid, item in items.items()
        ]
        if plan:
            self._spool.write_plan(self._name, plan)
            ended = threading.Event()
            watcher = threading.Thread(target=self._watch, args=[ended], daemon=True)
            watcher.start()
            self._signals.callback(watcher.join)
            self._signals.callback(ended.set)

    def keep(self, item: pytest.Item, outcome: Outcome, measure: Measure) -> None:
        super().keep(item, outcome, measure)
        self._note_test(item, outcome, measure)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> None:
        """What the test has measured must outlive a worker that dies in its teardown."""
        if self.test and (outcome := self._outcome(self.test)):
            self._note_test(item, outcome, self.test.measure)

    def pytest_runtest_logfinish(self, nodeid: str) -> None:
        if nodeid in self._left.get(self._die, ()):
            self._note(Skipped(nodeid))
        super().pytest_runtest_logfinish(nodeid)

    def _begin(self) -> Run:
        self.batch.root = Path(self._spool.announced("root") or "")
        run = super()._begin()
        run.transcript = run.transcript.replace(".", f"-{self._name}.", 1)
        run.shares_folder = True
        self._note(Begun(run.transcript))
        return run

    def _opened(self, rig: Rig) -> None:
        super()._opened(rig)
        self._note(Opened(self.run.record(), rig.notice, private=rig.virtual is not None))

    def _finish(self, run: Run) -> None:
        self._note(Closed(run.record().warnings))
        if not self._left[self._die]:
            super()._finish(run)
            self._note(self.summary.results[self._die])
        run.close_log()

    def _conclude(self) -> None:
        """The controller does."""

    def _make_room(self) -> None:
        """The controller does: a worker that replaces a dead one would clear new results."""

    def _note_test(self, item: pytest.Item, outcome: Outcome, measure: Measure) -> None:
        self._note(
            Tested(
                item.nodeid,
                outcome,
                measure.measurements,
                measure.plots,
                measure.traces,
                measure.conditions,
            )
        )

    def _note(self, entry: Entry) -> None:
        self._spool.add(self._name, self._die, entry)

    def _watch(self, ended: threading.Event) -> None:
        """xdist itself would go on testing for five seconds, and kill the worker after ten."""
        while not ended.wait(POLL_S):
            if number := self._spool.announced("stop"):
                if hasattr(signal, "pthread_kill"):  # also ends a wait in the main thread
                    signal.pthread_kill(threading.main_thread().ident or 0, int(number))
                else:
                    signal.raise_signal(int(number))
                return
