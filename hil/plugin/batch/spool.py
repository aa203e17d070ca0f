"""What pytest-xdist's workers tell its controller, through a folder that only their user can read.

A worker adds to its journal after each test, so its results outlive it.
"""

import pickle
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hil.files.writing import write_text
from hil.plugin.batch.dies import Die
from hil.plugin.batch.summary import Result
from hil.results.conditions import Conditions
from hil.results.measurement import Measurement
from hil.results.plot import Plot
from hil.results.record import Outcome, RunRecord


@dataclass(frozen=True)
class Planned:
    nodeid: str
    name: str
    group: str
    die: Die


@dataclass(frozen=True)
class Begun:
    transcript: str


@dataclass(frozen=True)
class Opened:
    record: RunRecord  # so far, for what it says of the bench
    notice: str
    private: bool  # a virtual bench that dies with its worker


@dataclass(frozen=True)
class Tested:
    nodeid: str
    outcome: Outcome
    measurements: list[Measurement]
    plots: list[Plot]
    traces: dict[str, NDArray[np.generic]]
    conditions: Conditions


@dataclass(frozen=True)
class Skipped:
    nodeid: str


@dataclass(frozen=True)
class Closed:
    """The bench is safe. Other workers may have the rest of the die's tests."""

    warnings: tuple[str, ...]


Entry = Begun | Opened | Tested | Skipped | Closed | Result


class Spool:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def write_plan(self, worker: str, plan: list[Planned]) -> None:
        (self._folder / f"{worker}.plan").write_bytes(pickle.dumps(plan))

    def plan(self, worker: str) -> list[Planned]:
        plan: list[Planned] = pickle.loads((self._folder / f"{worker}.plan").read_bytes())
        return plan

    def add(self, worker: str, die: Die, entry: Entry) -> None:
        with (self._folder / f"{worker}.journal").open("ab") as journal:
            journal.write(pickle.dumps((die, entry)))

    def entries(self, worker: str = "*") -> Iterator[tuple[Die, Entry]]:
        for path in sorted(self._folder.glob(f"{worker}.journal")):
            # A killed worker may leave half an entry.
            with path.open("rb") as journal, suppress(EOFError, pickle.UnpicklingError):
                while True:
                    yield pickle.load(journal)

    def announce(self, name: str, text: str) -> None:
        """From the controller to every worker."""
        write_text(self._folder / name, text)

    def announced(self, name: str) -> str | None:
        with suppress(OSError):
            return (self._folder / name).read_text(encoding="utf-8")
        return None
