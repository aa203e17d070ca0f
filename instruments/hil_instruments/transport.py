"""Bytes to and from one address. Tests, transcripts and replay all implement this interface."""

from typing import Protocol


class Transport(Protocol):
    """Every failure is an `OSError`; running out of time is its subclass `TimeoutError`."""

    def open(self) -> None:
        """Connect, or connect again after `close`."""

    def close(self) -> None: ...

    def write(self, data: bytes) -> None: ...

    def read_until(self, terminator: bytes, timeout_s: float) -> bytes:
        """Up to and including the terminator."""

    def read_exact(self, count: int, timeout_s: float) -> bytes: ...
