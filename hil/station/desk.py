"""Between the page and the thread that runs a lot: it takes what is typed, and keeps the view."""

import copy
import threading
import time
from collections.abc import Sequence
from dataclasses import replace

from hil.bench.person import Person, Request
from hil.errors import InputError
from hil.production.order import Watcher
from hil.results.record import RunRecord
from hil.results.serials import checked_serial
from hil.station.view import Step, View

MOST_NOTICES = 5


class StopRequested(KeyboardInterrupt):
    """It ends a lot in the way that Ctrl-C does."""

    def __init__(self) -> None:
        super().__init__("stopped by the operator")


class Desk(Person, Watcher):
    def __init__(self) -> None:
        self.view = View()
        self.changed = threading.Condition()
        self.stop = threading.Event()
        self._answer: str | None = None
        self._scanned: dict[int, str] = {}  # a load that needs no second confirmation
        self._ends_s: float | None = None

    def snapshot(self) -> View:
        with self.changed:
            view = copy.copy(self.view)
            view.dies, view.notices, view.curve = dict(view.dies), [*view.notices], [*view.curve]
            if self._ends_s is not None and view.step == "busy":
                view.left_s = max(self._ends_s - time.monotonic(), 0.0)
            return view

    def enter(self, text: str) -> None:
        """A line from the keyboard or the scanner, while a lot is open."""
        view = self.view
        if view.step == "busy":
            raise InputError("The bench is busy, so that was ignored.")
        if view.step == "scan" and text != view.lot:
            self._place(text)
        elif view.step == "confirm" and text != view.lot:
            raise InputError("Press Done, or scan the lot's name.")
        else:
            self.go_on(text)

    def go_on(self, answer: str = "") -> None:
        self._answer = answer
        self.begin_step("busy")

    def undo(self) -> None:
        if self.view.step == "scan" and self.view.dies:
            self.view.dies.popitem()

    def begin_step(self, step: Step, text: str = "") -> None:
        with self.changed:
            self.view = replace(
                self.view, step=step, text=text, turn=self.view.turn + 1, message=""
            )
            self.changed.notify_all()

    def request_stop(self) -> None:
        with self.changed:
            self.view.stopping = True
            self.stop.set()
            self.changed.notify_all()

    # The rest is called by the lot's thread.

    def scan(self, free: list[int]) -> list[str]:
        """The dies of the next load. With none, the operator has finished."""
        with self.changed:
            self.view.free, self.view.dies = free, {}
            self._wait("scan")
            self._scanned = dict(self.view.dies)
            return list(self._scanned.values())

    def ask(self, request: Request) -> str:
        with self.changed:
            if request.kind == "load":
                wanted = {n: serial for n, serial in enumerate(request.load, 1) if serial}
                scanned, self._scanned = self._scanned, {}
                if scanned and scanned.items() <= wanted.items():
                    return next(reversed(scanned.values()))
                self.view.dies, self.view.results = wanted, {}
            return self._wait(request.kind, request.text)

    def tell(self, text: str) -> None:
        with self.changed:
            self.view.notices = [*self.view.notices, text][-MOST_NOTICES:]

    say = warn = tell

    def loaded(self, serials: Sequence[str | None]) -> None:
        with self.changed:
            self._scanned = {}
            self.view.dies = {n: serial for n, serial in enumerate(serials, 1) if serial}
            self.view.results, self.view.curve = {}, []

    def expect(self, seconds: float | None) -> None:
        self._ends_s = None if seconds is None else time.monotonic() + seconds

    def hasten(self, seconds: float) -> None:
        """The model's clock has gained this much on the wall's."""
        if self._ends_s is not None:
            self._ends_s -= seconds

    def show(self, activity: str) -> None:
        with self.changed:
            self.view.text = activity.removeprefix("Load 1 of 1: ")

    def unloaded(self, records: Sequence[RunRecord]) -> None:
        with self.changed:
            self.view.results = {record.socket or 0: record for record in records}

    def _place(self, text: str) -> None:
        view = self.view
        if not text:
            return
        serial = checked_serial(text)
        if serial in view.dies.values():
            raise InputError(f"{serial} is in this load already.")
        if view.golden and serial == view.golden[1]:
            raise InputError(f"{serial} is the golden die, and no part of the lot.")
        if len(view.dies) == len(view.free):
            raise InputError(f"Every socket is full, so {serial} was not added.")
        view.dies[view.free[len(view.dies)]] = serial

    def _wait(self, step: Step, text: str = "") -> str:
        self._answer = None
        self.begin_step(step, text)
        self.changed.wait_for(lambda: self._answer is not None or self.stop.is_set())
        if self._answer is None:
            self.begin_step("busy")
            raise StopRequested
        return self._answer
