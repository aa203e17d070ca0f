"""One job per bench: on this computer by a lock, and between computers through labgrid."""

import math
import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

from hil.bench.bench_file import BenchFile
from hil.errors import BenchError, InputError, print_notice
from hil.rig.claim.addresses import addresses_of
from hil.rig.claim.deadline import Deadline
from hil.rig.claim.labgrid import is_pool, leased
from hil.rig.claim.lock import locked

__all__ = ["Claim", "claimed_addresses", "is_pool"]

DEFAULT_WAIT_S = 600.0


class Claim:
    """The sole use of a bench, from the first `take` until `close`."""

    def __init__(self, wait_s: float | None = None) -> None:
        self._wait_s = wait_s
        self._stack = ExitStack()
        self._file: BenchFile | None = None
        self._refusal: BenchError | None = None

    def take(self, bench: Path) -> BenchFile:
        """`bench` is a bench file, or `labgrid:TAG=VALUE`. It waits once, not for each die."""
        if self._refusal:
            raise self._refusal
        try:
            self._file = self._file or self._take(bench)
        except BenchError as error:
            self._refusal = error
            raise
        return self._file

    def close(self) -> None:
        self._file = self._refusal = None
        self._stack.close()

    def _take(self, bench: Path) -> BenchFile:
        deadline = Deadline(_wait_s() if self._wait_s is None else self._wait_s, print_notice)
        with ExitStack() as stack:
            path = stack.enter_context(leased(bench, deadline)) if is_pool(bench) else bench
            file = BenchFile.read(path)
            stack.enter_context(locked(addresses_of(file), f"the bench in {path}", deadline))
            self._stack = stack.pop_all()
        return file


def claimed_addresses(addresses: Iterable[str]) -> AbstractContextManager[None]:
    """For instruments that are in no bench file yet."""
    return locked(addresses, "one of these instruments", Deadline(_wait_s(), print_notice))


def _wait_s() -> float:
    text = os.environ.get("HIL_WAIT") or str(DEFAULT_WAIT_S)
    try:
        if not 0 <= (seconds := float(text)) < math.inf:
            raise ValueError
    except ValueError:
        raise InputError(f"HIL_WAIT is {text!r}; give a number of seconds, such as 600") from None
    return seconds
