"""Bytes to and from one address. Tests, transcripts and replay all implement this interface."""

import time
from abc import ABC, abstractmethod
from typing import Protocol

LONGEST_LINE_BYTES = 1 << 22
SLOWEST_BYTES_PER_S = 30  # 300 baud; anything slower is noise on the line, and must end too


class Transport(Protocol):
    """Every failure is an `OSError`; running out of time is its subclass `TimeoutError`.

    A read times out after `timeout_s` of silence, however long the reply is.
    """

    def open(self) -> None:
        """Connect, or connect again after `close`."""

    def close(self) -> None: ...

    def write(self, data: bytes) -> None: ...

    def read_until(self, terminator: bytes, timeout_s: float) -> bytes:
        """Up to and including the terminator."""

    def read_exact(self, count: int, timeout_s: float) -> bytes: ...


class BufferedReads(ABC):
    """The two reads of a `Transport`, over a connection that delivers bytes in pieces."""

    def __init__(self) -> None:
        self._received = bytearray()

    def read_until(self, terminator: bytes, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while (end := self._received.find(terminator)) < 0:
            if len(self._received) > LONGEST_LINE_BYTES:
                raise OSError("the reply has no end")
            deadline = self._more(LONGEST_LINE_BYTES, terminator[-1:], deadline, timeout_s)
        return self._take(end + len(terminator))

    def read_exact(self, count: int, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while len(self._received) < count:
            deadline = self._more(count - len(self._received), None, deadline, timeout_s)
        return self._take(count)

    @abstractmethod
    def _receive(self, count: int, last: bytes | None, timeout_s: float) -> bytes:
        """What arrives next. It must not wait for more than `count` bytes, or beyond `last`."""

    def _more(self, count: int, last: bytes | None, deadline: float, timeout_s: float) -> float:
        """Returns the deadline, as what has arrived puts it off."""
        if (left_s := deadline - time.monotonic()) <= 0:
            raise TimeoutError("timed out")
        data = self._receive(count, last, left_s)
        self._received += data
        return min(deadline + len(data) / SLOWEST_BYTES_PER_S, time.monotonic() + timeout_s)

    def _take(self, count: int) -> bytes:
        data = bytes(self._received[:count])
        del self._received[:count]
        return data
