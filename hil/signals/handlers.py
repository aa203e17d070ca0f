"""Handlers for Ctrl-C, SIGTERM and the other signals that ask a program to stop."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from types import FrameType

from hil.signals.console import console_close_as_ctrl_c

# SIGHUP is a closed terminal on POSIX, and SIGBREAK is Ctrl-Break on Windows.
STOPS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


class Stopped(KeyboardInterrupt):
    """pytest lets only KeyboardInterrupt end a session."""

    def __init__(self, number: int) -> None:
        super().__init__(f"stopped by {signal.Signals(number).name}")
        self.exit_status = 128 + number


@contextmanager
def stoppable() -> Iterator[None]:
    """The first signal raises `Stopped`. Later ones are ignored: the bench is being made safe."""
    raised: Stopped | None = None

    def stop(number: int, _: FrameType | None) -> None:
        nonlocal raised
        if not raised:
            raised = Stopped(number)
            raise raised

    with _handled_by(stop), console_close_as_ctrl_c():
        try:
            yield
        except SystemExit as leaving:
            # typer turns every KeyboardInterrupt into this status, whichever signal it was.
            if raised and leaving.code == 128 + signal.SIGINT:
                raise raised from None
            raise


@contextmanager
def ending_by_exception() -> Iterator[list[int]]:
    """For a user's own program: Ctrl-C stays as it is, and the others raise `SystemExit`.

    It gives the signals that have come. One that the program handles itself is left to it.
    """
    come: list[int] = []

    def end(number: int, _: FrameType | None) -> None:
        come.append(number)
        raise SystemExit(128 + number)

    unhandled = [number for number in STOPS if signal.getsignal(number) == signal.SIG_DFL]
    with _handled_by(end, unhandled):
        yield come


@contextmanager
def as_in_plain_python() -> Iterator[None]:
    """Undoes `stoppable` for a shell, in which Ctrl-C comes many times and ends only a command."""
    with _handled_by(signal.SIG_DFL), _handled_by(signal.default_int_handler, [signal.SIGINT]):
        yield


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Holds signals back until the block has ended."""
    held: list[int] = []
    with _handled_by(lambda number, _: held.append(number)):
        yield
    if held:
        signal.raise_signal(held[0])


@contextmanager
def _handled_by(
    handler: Callable[[int, FrameType | None], object] | signal.Handlers,
    numbers: Sequence[signal.Signals] = STOPS,
) -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in numbers:
            # nohup ignores SIGHUP on purpose, and a run under it must go on.
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                previous[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, restored in previous.items():
            with suppress(ValueError):  # a connection may be closed from another thread
                signal.signal(number, restored)
