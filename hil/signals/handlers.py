"""Handlers for Ctrl-C, SIGTERM and the other signals that ask a program to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
def signals_deferred() -> Iterator[None]:
    """Holds signals back until the block has ended."""
    held: list[int] = []
    with _handled_by(lambda number, _: held.append(number)):
        yield
    if held:
        signal.raise_signal(held[0])


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in STOPS:
            # nohup ignores SIGHUP on purpose, and a run under it must go on.
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                previous[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, restored in previous.items():
            signal.signal(number, restored)
