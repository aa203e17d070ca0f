"""The person at the bench."""

import threading
from collections.abc import Callable, Container, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace

from hil.bench.person import Request, present
from hil.bench.services import SLICE_S, Service
from hil.bench.transcript import Tap
from hil.errors import BenchError, log
from hil_instruments.errors import InstrumentError
from hil_instruments.manual import NOTICE, WHO


class Operator:
    """Plugs cables where there are no relays, and loads dies where there is no handler."""

    def __init__(self, handler: Service | None, tap: Tap) -> None:
        self._handler = handler
        self._tap = tap
        self._person = present()
        self._loaded: Sequence[str | None] = ()
        self.keep_alive: Callable[[], None] = lambda: None  # feeds the reader's watchdog
        self.rehearsing = False  # the handler then plugs the cables too
        # Frees the terminal from pytest's capture, or from a progress display.
        self.terminal: Callable[[], AbstractContextManager[object]] = nullcontext

    def connect(self, route: str, wiring: str) -> None:
        if not self.rehearsing:
            self.ask(f"Connect {wiring.strip().rstrip('.')}.")
        if self._handler:
            self._hand_over(self._handler, "connect", route)

    def load(self, serials: Sequence[str | None], *, ask: bool = True, oven: bool = True) -> None:
        """One serial number for each socket from the first; None leaves it empty."""
        if self._handler:
            self._hand_over(self._handler, "load", list(serials))
        elif ask:
            text = "Load the oven and close its door." if oven else "Load the dies."
            named = set(filter(None, serials))
            if new := named - set(self._loaded) or named:
                request = Request(text, "load", tuple(serials))
                self._tap.call(
                    "operator", "ask", lambda: self._confirm_load(request, new), text.encode()
                )
            else:
                self.ask(text)
        self._loaded = serials

    def place(self, thing: str, where: str | int | None, request: str) -> None:
        """Has the RTD, a standard or a meter's leads moved. `where` of None puts it back."""
        if self._handler:
            self._hand_over(self._handler, "place", [thing, where])
        else:
            self.ask(request)

    def ask(self, request: str) -> None:
        self._tap.call("operator", "ask", lambda: self._typed(Request(request)), request.encode())

    def tell(self, notice: str) -> None:
        def show() -> None:
            with self.terminal():
                self._person.tell(notice)

        self._tap.call("operator", "tell", show, notice.encode())

    def question(self, request: str) -> str:
        """The answer. The die stays powered meanwhile, however long it takes."""
        fed, answered = 0, threading.Event()

        def feed() -> None:
            nonlocal fed
            with suppress(BenchError, InstrumentError):  # the next command to the reader tells
                while not answered.wait(SLICE_S):
                    fed += 1
                    self.keep_alive()

        def ask() -> tuple[str, int]:
            feeder = threading.Thread(target=feed, name="reader's watchdog")
            feeder.start()
            try:
                answer = self._typed(Request(request, "value"))
            finally:
                answered.set()
                feeder.join()
            return answer, fed

        self._tap.call("operator", "question", lambda: None, request.encode())
        answer, recorded = self._tap.call("operator", "answer", ask)
        with suppress(BenchError, InstrumentError):
            for _ in range(recorded - fed):  # in a replay, what the reader was sent meanwhile
                self.keep_alive()
        return answer

    def _hand_over(self, handler: Service, *request: object) -> None:
        self._tap.call("handler", "call", lambda: handler.call(*request))

    def _typed(self, request: Request) -> str:
        log.info("operator: %s", request.text)
        with self.terminal():
            return self._person.ask(request)

    def _confirm_load(self, request: Request, new: Container[str | None]) -> None:
        """It takes a new die's serial number: a stray Enter would have the old ones measured."""
        asked = request
        while (answer := self._typed(asked)) not in new:
            what = (
                f"{answer} is no new die of this load." if answer else "Enter alone is not enough."
            )
            asked = replace(request, text=f"{what} {request.text}")


class OperatorLine:
    """A `Transport` from a `manual` driver to the operator, who keeps the transcript."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self._request = ""

    def open(self) -> None: ...

    def close(self) -> None: ...

    def write(self, data: bytes) -> None:
        self._request = data.decode().strip()
        if self._request.startswith(NOTICE):
            self._operator.tell(self._request.removeprefix(NOTICE))

    def read_until(self, terminator: bytes, timeout_s: float) -> bytes:
        answer = "none" if self._request == WHO else self._operator.question(self._request)
        return answer.encode(errors="replace") + terminator

    def read_exact(self, count: int, timeout_s: float) -> bytes:
        raise OSError("the operator answers in lines")
