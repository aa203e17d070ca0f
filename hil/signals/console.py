"""Windows ends a process as soon as its console is closed, unless a handler keeps it waiting."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT. Python itself handles the others.
CLOSING_EVENTS = (2, 5, 6)


@contextmanager
def console_close_as_ctrl_c() -> Iterator[None]:
    """Windows then allows the block about five seconds to end."""
    ended = threading.Event()

    def handle(event: int) -> bool:
        """Runs in a thread of its own. The process ends when this returns True."""
        if event not in CLOSING_EVENTS:
            return False
        signal.raise_signal(signal.SIGINT)  # no other signal ends a sleep in the main thread
        ended.wait()
        return True

    with _registered(handle):
        try:
            yield
        finally:
            ended.set()  # first: Windows cannot remove a handler while it runs


@contextmanager
def _registered(handler: Callable[[int], bool]) -> Iterator[None]:
    if sys.platform == "win32":
        import ctypes

        routine = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(handler)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(routine, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(routine, False)
    else:
        yield
