"""The person at the bench, who is asked on the terminal."""

import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress

from hil.bench.services import SLICE_S, Service
from hil.bench.transcript import Tap
from hil.errors import BenchError, log
from hil_instruments.errors import InstrumentError
from hil_instruments.manual import NOTICE, WHO

ENTER = "\nThen press Enter."


class Operator:
    """Plugs cables where there are no relays, and loads dies where there is no handler."""

    def __init__(self, handler: Service | None, tap: Tap) -> None:
        self._handler = handler
        self._tap = tap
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
            rows = [f"  socket {i + 1}: {sn}" for i, sn in enumerate(serials) if sn is not None]
            self.ask(
                "\n".join(
                    ["Load the oven and close its door." if oven else "Load the dies.", *rows]
                )
            )

    def place(self, thing: str, where: str | int | None, request: str) -> None:
        """Has the RTD, a standard or a meter's leads moved. `where` of None puts it back."""
        if self._handler:
            self._hand_over(self._handler, "place", [thing, where])
        else:
            self.ask(request)

    def ask(self, request: str) -> None:
        self._tap.call("operator", "ask", lambda: self._typed(request, ENTER), request.encode())

    def tell(self, notice: str) -> None:
        def show() -> None:
            with self.terminal():
                print(f"\n{notice}", file=sys.stderr, flush=True)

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
                answer = self._typed(request)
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

    def _typed(self, request: str, how: str = "") -> str:
        log.info("operator: %s", request)
        with self.terminal():
            print(f"\n{request}{how}", file=sys.stderr, flush=True)
            if not (line := sys.stdin.readline()):
                raise BenchError(
                    f"nobody can confirm this step, as standard input is closed: {request} "
                    "Run it in a terminal"
                )
        return line.strip()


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
