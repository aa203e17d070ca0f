"""What a lot is asked for, who follows it, and what a die's turn in a socket gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from hil.results.calibration import Calibration
from hil.results.measurement import Verdict
from hil.results.record import RunRecord


@dataclass(frozen=True)
class Order:
    """The lot and its dies, and how to trim or screen them."""

    lot: str
    serials: Sequence[str] = ()  # may be empty when resuming
    resume: bool = False
    full: bool = False  # of a trim
    groups: Sequence[str] = ()  # of a screen; else all
    stop_on_fail: bool = False  # of a screen
    mended: Sequence[int] = ()  # sockets that go back into use
    scanned: bool = False  # its dies are named load by load, through `add`


class Watcher:
    """Override these methods to follow the progress of a lot."""

    def say(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def begin(self, count: int) -> None: ...

    def loaded(self, serials: Sequence[str | None]) -> None:
        """By socket."""

    def expect(self, seconds: float | None) -> None:
        """The bench time that the lot still needs, without loading, if it is known."""

    def show(self, activity: str) -> None: ...

    def binned(self, record: RunRecord) -> None: ...

    def unloaded(self, records: Sequence[RunRecord]) -> None: ...


@dataclass
class Die:
    serial: str
    socket: int  # counted from 1
    steps: list[dict[str, Any]] = field(default_factory=list)  # what it has finished so far
    golden: bool = False  # then its steps are not stored


@dataclass(frozen=True)
class Binned:
    """It is stored once its load is known to have been sound."""

    record: RunRecord
    calibration: Calibration | None = None


def first_reason(record: RunRecord) -> str:
    """The first line of why a die is not good."""
    wrong = (test for test in record.tests if test.verdict in (Verdict.FAIL, Verdict.ERROR))
    return next((test.message.splitlines()[0] for test in wrong if test.message), "")
