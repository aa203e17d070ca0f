"""Whoever answers the rig's requests: on the terminal, unless a program has named another."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

from hil.errors import BenchError

HOW = {"confirm": "\nThen press Enter.", "load": "\nThen scan or type one of those serial numbers."}


@dataclass(frozen=True)
class Request:
    text: str
    kind: Literal["confirm", "value", "load"] = "confirm"
    load: tuple[str | None, ...] = ()  # by socket


class Person:
    def ask(self, request: Request) -> str:
        rows = [f"\n  socket {i}: {sn}" for i, sn in enumerate(request.load, 1) if sn is not None]
        _discard_typed()
        self.tell(request.text + "".join(rows) + HOW.get(request.kind, ""))
        if not (line := sys.stdin.readline()):
            raise BenchError(
                f"nobody can confirm this step, as standard input is closed: {request.text} "
                "Run it in a terminal"
            )
        return line.strip()

    def tell(self, text: str) -> None:
        print(f"\n{text}", file=sys.stderr, flush=True)


_present: ContextVar[Person | None] = ContextVar("person", default=None)


def present() -> Person:
    return _present.get() or Person()


@contextmanager
def answered_by(person: Person) -> Iterator[None]:
    """For every bench that this thread opens inside the block."""
    token = _present.set(person)
    try:
        yield
    finally:
        _present.reset(token)


def _discard_typed() -> None:
    """A key that was pressed during the wait answers nothing. A script's piped answers stay."""
    with suppress(OSError, ValueError, AttributeError):
        if not sys.stdin.isatty():
            return
        if sys.platform == "win32":
            import msvcrt

            while msvcrt.kbhit():
                msvcrt.getwch()
        else:
            import termios

            with suppress(termios.error):
                termios.tcflush(sys.stdin, termios.TCIFLUSH)
