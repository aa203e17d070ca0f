"""One time limit for everything that a claim has to wait for."""

import time
from collections.abc import Callable

from hil.errors import BenchError


class Deadline:
    def __init__(self, wait_s: float, notify: Callable[[str], None]) -> None:
        self.notify = notify
        self._wait_s = wait_s
        self._deadline_s: float | None = None
        self._reported = ""

    def check(self, obstacle: str) -> None:
        """Reports each new obstacle once, and raises when the time is up."""
        if self._deadline_s is None:
            self._deadline_s = time.monotonic() + self._wait_s
        left_s = self._deadline_s - time.monotonic()
        if left_s <= 0:
            raise BenchError(
                f"{obstacle}; gave up after {self._wait_s:g} s. Try later, or set HIL_WAIT to "
                "more seconds"
            )
        if obstacle != self._reported:
            self._reported = obstacle
            self.notify(f"{obstacle}; waiting up to {left_s:.0f} s")
