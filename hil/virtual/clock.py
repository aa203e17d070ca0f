"""The virtual bench's clock. Only `sleep` advances it: in waits, and for emulated work."""

from collections.abc import Callable


class VirtualClock:
    def __init__(self) -> None:
        self._now_s = 0.0
        self.listeners: list[Callable[[], None]] = []  # called after time has moved

    def now(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        self._now_s += max(seconds, 0.0)
        for listener in self.listeners:
            listener()
