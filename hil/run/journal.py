"""Each test's result, on disk from the moment that it ends until its run is complete.

The folder `journal` has a file of JSON lines for each process, and the arrays. A line describes
either the run so far or one test.
"""

import json
import math
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

from hil.errors import print_notice
from hil.files.writing import make_durable
from hil.results.measure import Measure
from hil.results.measurement import Verdict
from hil.results.record import FORMAT, Outcome, RunRecord
from hil.run import folder

SYNC_S = 0.25  # tests that are quicker than this share a wait for the disk


@dataclass(frozen=True)
class Entry:
    test: str  # tells it from every other test of the run
    outcome: Outcome
    measure: Measure


@dataclass(frozen=True)
class Unfinished:
    record: RunRecord  # without its tests
    entries: list[Entry]  # the latest of each test

    @property
    def measured(self) -> list[Entry]:
        """A test that ended in an error has no result, and is due again."""
        return [entry for entry in self.entries if entry.outcome.verdict != Verdict.ERROR]


class Journal:
    """One that cannot be written says so once, and the run goes on without it."""

    def __init__(self, run_folder: Path) -> None:
        name = f"{time.time_ns()}-{secrets.token_hex(4)}"  # so that they sort by age
        self._arrays = run_folder / folder.JOURNAL / name
        self._path = self._arrays.with_suffix(".jsonl")
        self._file: BinaryIO | None = None
        self._taken: set[str] = set()
        self._described: RunRecord | None = None
        self._synced_s = -math.inf
        self._ended = False

    def add(self, run: RunRecord, entry: Entry) -> None:
        """`run` is the record without its tests."""
        try:
            if not self._ended:
                self._add(run, entry)
        except (OSError, ValueError, TypeError) as error:
            print_notice(f"{self._path} is incomplete ({error}), so --resume would repeat tests")
            self.close()

    def close(self) -> None:
        self._ended = True
        with suppress(OSError):
            if self._file:
                self._file.close()

    def _add(self, run: RunRecord, entry: Entry) -> None:
        journal, measure = self._path.parent, entry.measure
        if not self._file:
            journal.mkdir(exist_ok=True)
            self._file = self._path.open("ab")
            make_durable(journal, journal.parent)
        if run != self._described:
            self._file.write(json.dumps({"format": FORMAT, "run": run.to_json()}).encode() + b"\n")
            self._described = run
        line: dict[str, Any] = {
            "test": entry.test,
            "outcome": vars(entry.outcome),
            "conditions": measure.conditions,
            "measurements": [m.to_json() for m in measure.measurements],
            "plots": [],
            "traces": {},
        }
        if measure.plots or measure.traces:
            folder.save_arrays(self._arrays, measure.plots, measure.traces, line, self._taken)
            files = [*(plot["file"] for plot in line["plots"]), *line["traces"].values()]
            make_durable(*(journal / file for file in files), self._arrays, journal)
        self._file.write(json.dumps(line).encode() + b"\n")
        self._file.flush()
        if time.monotonic() - self._synced_s > SYNC_S or entry.outcome.bench_seconds > SYNC_S:
            make_durable(self._path)
            self._synced_s = time.monotonic()


def read(run_folder: Path, *, arrays: bool = True) -> Unfinished | None:
    run: dict[str, Any] | None = None
    record, entries = None, {}
    for path in sorted((run_folder / folder.JOURNAL).glob("*.jsonl")):
        with folder.damaged(path, "a run's journal"):
            # A power cut may leave half a line, or zeros in its place.
            for line in map(json.loads, path.read_bytes().partition(b"\0")[0].split(b"\n")[:-1]):
                if "run" in line:
                    folder.require_format(path, line)
                    if run is None or line["run"]["provenance"]["instruments"]:
                        record = RunRecord.from_json(run := line["run"])
                    continue
                alone = {**(run or {}), "tests": [line["outcome"]]}
                test = RunRecord.from_json(alone | {"measurements": line["measurements"]})
                measure = Measure(lambda _: None)
                measure.measurements = list(test.measurements)
                measure.conditions = line["conditions"]
                if arrays:
                    measure.plots = folder.load_plots(path.with_suffix(""), line)
                    measure.traces = folder.load_traces(path.with_suffix(""), line)
                entries[line["test"]] = Entry(line["test"], test.tests[0], measure)
    return Unfinished(record, list(entries.values())) if record else None


def remove(run_folder: Path) -> None:
    """Once the result that replaces it is safe. No part of it stays under its name."""
    if (journal := run_folder / folder.JOURNAL).exists():
        traces = run_folder / folder.TRACES
        make_durable(*traces.glob("*"), traces, run_folder / folder.RESULT, run_folder)
        shutil.rmtree(journal.rename(run_folder / f".{secrets.token_hex(8)}"), ignore_errors=True)


def as_record(unfinished: Unfinished) -> RunRecord:
    """For a run that was killed. A part of a suite is never a pass."""
    entries = unfinished.entries
    stopped = Outcome("run", "run", Verdict.ERROR, "not finished; continue it with --resume")
    return replace(
        unfinished.record,
        bench_seconds=round(sum(entry.outcome.bench_seconds for entry in entries), 3),
        measurements=tuple(m for entry in entries for m in entry.measure.measurements),
        tests=(*(entry.outcome for entry in entries), stopped),
    )
