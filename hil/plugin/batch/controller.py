"""pytest-xdist's controller: assigns the dies, stops the workers, and merges their results."""

import time
from collections import defaultdict
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest

from hil.errors import BenchError, InputError
from hil.plugin.batch.dies import Batch, Die
from hil.plugin.batch.merge import merged, missing
from hil.plugin.batch.scheduler import lane_scheduler
from hil.plugin.batch.spool import Begun, Closed, Entry, Opened, Planned, Spool
from hil.plugin.batch.summary import Summary
from hil.rig import open_rig
from hil.rig.claim import Claim, is_pool
from hil.signals import Stopped, signals_deferred, stoppable
from hil_instruments.errors import InstrumentError

STOPPING_S = 120.0  # for the workers to make their benches safe
DYING_S = 5.0  # for the system to free a dead worker's locks


class Controller:
    def __init__(self, config: pytest.Config, spool: Path) -> None:
        self._config, self._batch, self._spool = config, Batch(config.option), Spool(spool)
        self._summary = Summary(self._batch)
        self._plans: dict[Die, list[Planned]] = {}
        self._lanes: dict[str, int] = {}
        self._workers: list[Any] = []
        self._crashes: dict[str, str] = {}
        self._stopped: Stopped | None = None
        self._signals = ExitStack()

    def scheduler(self, log: object) -> object | None:
        if self._batch.dies[0].lane is None:
            return None
        return lane_scheduler(self._config, log, self._lanes)

    def collected(self, worker: Any) -> None:
        """Of a worker that has tests for the rig, before any is scheduled."""
        self._workers.append(worker)
        if self._plans:
            return
        if self._config.getoption("dist") == "each":
            raise InputError("--dist each would test each die several times; use --dist load")
        self._spool.announce("root", str(self._batch.prepare().absolute()))
        for test in self._spool.plan(worker.gateway.id):
            self._plans.setdefault(test.die, []).append(test)
            if test.die.lane is not None:
                self._lanes[test.nodeid] = test.die.lane
        self._batch.make_room(self._plans, shared=True)
        self._signals.enter_context(stoppable())

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if isinstance(excinfo.value, Stopped):
            self._stopped = excinfo.value

    def pytest_handlecrashitem(self, crashitem: str, report: Any) -> None:
        report.hil_error = crashitem in {t.nodeid for plan in self._plans.values() for t in plan}
        if report.hil_error:
            self._crashes[crashitem] = f"worker {report.node.gateway.id} died"

    def pytest_testnodedown(self, node: Any) -> None:
        """A worker that was killed has left its sources on."""
        if not self._batch.attached or hasattr(node, "workeroutput"):
            return
        live = None
        for die, entry in self._spool.entries(node.gateway.id):
            if isinstance(entry, Opened | Closed):
                live = die if isinstance(entry, Opened) and not entry.private else None
        if live:
            try:
                self._make_safe(live)
            except (InputError, BenchError, InstrumentError) as error:
                self._summary.warnings.append(
                    f"a dead worker may have left sources on in {live.bench}: {error}"
                )

    @pytest.hookimpl(tryfirst=True)  # before xdist ends the workers, and reports are written
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        try:
            with self._signals, signals_deferred():
                self._stop_workers()
                self._merge()
        except Stopped as stop:
            self._stopped = stop
        self._summary.set_exit_status(session, self._stopped)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        self._summary.show(terminalreporter)

    def _make_safe(self, die: Die) -> None:
        if is_pool(die.bench):
            raise BenchError("its place is released, and the next job makes it safe")
        with closing(Claim(DYING_S)) as claim:
            options = replace(self._batch.run_options(die, claim).bench, mode="hardware")
            with open_rig(self._batch.chip_file, options):
                pass

    def _stop_workers(self) -> None:
        if self._stopped:
            self._spool.announce("stop", str(self._stopped.exit_status - 128))
            deadline_s = time.monotonic() + STOPPING_S
            for worker in self._workers:
                with suppress(OSError, EOFError, worker.channel.RemoteError):
                    worker.channel.waitclose(max(0.0, deadline_s - time.monotonic()))

    def _merge(self) -> None:
        entries: dict[Die, list[Entry]] = defaultdict(list)
        for die, entry in self._spool.entries():
            entries[die].append(entry)
        reason = self._stopped or next(iter(self._crashes.values()), None)
        incomplete = []
        for die, plan in self._plans.items():
            if lost := missing(plan, entries[die]):
                incomplete.append(die)
            if self._crashes and not self._stopped:
                self._report([t for t in lost if t.nodeid not in self._crashes], reason)
            begun = any(isinstance(entry, Begun) for entry in entries[die])
            if begun or any(test.nodeid in self._crashes for test in plan):
                with self._summary.noting_failure():
                    result = merged(self._batch, die, plan, entries[die], self._crashes, reason)
                    self._summary.results[die] = result
        self._summary.conclude(incomplete)

    def _report(self, tests: list[Planned], reason: object) -> None:
        """To pytest too, so that its count and its JUnit file lose no test."""
        for test in tests:
            path, message = test.nodeid.partition("::")[0], f"not finished: {reason}"
            report = pytest.TestReport(
                test.nodeid, (path, None, test.name), {}, "failed", message, "setup"
            )
            self._config.hook.pytest_runtest_logreport(report=report)
