"""The clock and the handler that a bench file may name."""

import json
from collections.abc import Callable
from typing import Any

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
        if (now_s := self._now_s) is None:  # another thread's traffic may clear it at any time
            now_s = self._now_s = self._after(0.0)
        return now_s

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
        if seconds <= 0:
            self.keep_alive()
        while seconds > 0:
            self._clock.sleep(min(seconds, SLICE_S))
            seconds -= SLICE_S
            self.keep_alive()
