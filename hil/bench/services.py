"""The clock and the handler that a bench file may name, and the person who stands in for one."""

import json
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from hil.bench.transcript import Tap
from hil.errors import BenchError
from hil_instruments.clock import Clock
from hil_instruments.errors import LinkError
from hil_instruments.transport import Transport

TIMEOUT_S = 10.0
SLICE_S = 5.0  # well inside the reader's watchdog


class Service:
    """One line of JSON each way: `["sleep", 5]` is answered by the result."""

    def __init__(self, transport: Transport, label: str) -> None:
        self._transport = transport
        self._label = label
        self._open = False

    def call(self, *request: object) -> Any:
        try:
            if not self._open:
                self._transport.close()
                self._transport.open()
            self._open = False  # an interrupted exchange leaves its reply behind, so reopen
            self._transport.write(json.dumps(request).encode() + b"\n")
            reply = json.loads(self._transport.read_until(b"\n", TIMEOUT_S))
        except (OSError, ValueError) as error:
            raise LinkError(f"{self._label}: no answer ({error}); is it still served?") from None
        self._open = True
        return reply

    def close(self) -> None:
        self._open = False
        self._transport.close()


class ServedClock:
    """A virtual bench's clock. Its time is cached until a sleep or an instrument moves it.

    `local_sleep` sleeps on a virtual bench in this process, and returns the time. That saves a
    round trip, but is not used while a command is still on its way to an instrument.
    """

    def __init__(
        self, service: Service, local_sleep: Callable[[float], float] | None = None
    ) -> None:
        self._service, self._local_sleep = service, local_sleep
        self._now_s: float | None = None
        self._unanswered: set[str] = set()

    def now(self) -> float:
        if self._now_s is None:
            self._now_s = self._after(0.0)
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s = None
        self._now_s = self._after(float(seconds))

    def traffic(self, channel: str, sent: bool) -> None:
        """An instrument has been given work, or has answered."""
        self._now_s = None
        (self._unanswered.add if sent else self._unanswered.discard)(channel)

    def _after(self, seconds: float) -> float:
        if self._local_sleep and not self._unanswered:
            return self._local_sleep(seconds)
        if (now_s := self._service.call("sleep", seconds)) is None:
            raise BenchError(f"the virtual clock cannot wait for {seconds:g} s")
        return float(now_s)


class KeepAliveClock:
    """Sleeps in slices, and feeds the reader's watchdog between them."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.keep_alive: Callable[[], None] = lambda: None

    def now(self) -> float:
        return self._clock.now()

    def sleep(self, seconds: float) -> None:
        while seconds > 0:
            self._clock.sleep(min(seconds, SLICE_S))
            seconds -= SLICE_S
            self.keep_alive()


class Operator:
    """Plugs cables where there are no relays, and loads dies where there is no handler."""

    def __init__(self, handler: Service | None, tap: Tap) -> None:
        self._handler = handler
        self._tap = tap
        # Frees the terminal from pytest's capture, or from a progress display.
        self.terminal: Callable[[], AbstractContextManager[object]] = nullcontext

    def connect(self, route: str, wiring: str) -> None:
        self.ask(f"Connect {wiring.strip().rstrip('.')}.")
        if self._handler:
            self._tell(self._handler, "connect", route)

    def load(self, serials: Sequence[str | None], *, ask: bool = True) -> None:
        """One serial number for each socket from the first; None leaves it empty."""
        if self._handler:
            self._tell(self._handler, "load", list(serials))
        elif ask:
            rows = [f"  socket {i + 1}: {sn}" for i, sn in enumerate(serials) if sn is not None]
            self.ask("\n".join(["Load the oven and close its door.", *rows]))

    def place(self, thing: str, where: str | int | None, request: str) -> None:
        """Has the RTD, a standard or a meter's leads moved. `where` of None puts it back."""
        if self._handler:
            self._tell(self._handler, "place", [thing, where])
        else:
            self.ask(request)

    def ask(self, request: str) -> None:
        self._tap.call("operator", "ask", lambda: self._prompt(request), request.encode())

    def _tell(self, handler: Service, *request: object) -> None:
        self._tap.call("handler", "call", lambda: handler.call(*request))

    def _prompt(self, request: str) -> None:
        with self.terminal():
            print(f"\n{request}\nThen press Enter.", file=sys.stderr, flush=True)
            if not sys.stdin.readline():
                raise BenchError(
                    f"nobody can confirm this step, as standard input is closed: {request} "
                    "Run it in a terminal"
                )
