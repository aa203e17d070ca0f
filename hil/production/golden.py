"""Compares the bench's golden die with its first reading."""

import math
from dataclasses import replace

from hil.bench.bench_file import Golden
from hil.errors import BenchError
from hil.results.bins import GOLDEN, Bin
from hil.results.compare import Change, Finding, compare
from hil.results.measurement import Measurement, Verdict, labelled, matches
from hil.results.record import Outcome, RunRecord
from hil.results.units import quantity, rounded
from hil.store import ServerDown, Store

COVERAGE = 3.0  # at 2, scatter alone would stop one lot in 22 for each measurement
NEGLIGIBLE = 0.05  # of the reference's distance to its limit


class GoldenCheck:
    def __init__(self, golden: Golden, store: Store) -> None:
        self.serial, self.socket = golden.serial, golden.socket
        self._golden, self._store = golden, store
        self._accepted: list[RunRecord] | None = None

    def judge(self, record: RunRecord) -> str | None:
        """Stores the run, and gives the reason if the lot must stop."""
        fault = self._fault(record)
        verdict = Verdict.FAIL if fault else Verdict.PASS
        tests = (*record.tests, Outcome(GOLDEN, GOLDEN, verdict, fault))
        self._store.add_run(record := replace(record, lot=None, bin=GOLDEN, tests=tests))
        if not fault:
            self._references(record).append(record)
        return fault

    def _fault(self, record: RunRecord) -> str | None:
        name = f"the golden die {self.serial}"
        if record.bin != Bin.GOOD:
            reasons = filter(None, (test.message for test in record.tests))
            return "\n".join([f"{name} came out as `{record.bin}`:", *reasons])
        # Each measurement's reference is its earliest reading.
        first: dict[str, Measurement] = {}
        for earlier in reversed(self._references(record)):
            first |= {labelled(m): m for m in earlier.measurements}
        changes = compare(list(first.values()), record.measurements, COVERAGE)
        lines = [
            f"{c.name} is {quantity(c.b.value, c.b.unit)} and was {quantity(c.a.value, c.a.unit)}, "
            f"where ±{rounded(c.uncertainty, c.b.unit)} is allowed"
            for c in changes
            if c.a and c.b and self._has_drifted(c)
        ]
        remedy = (
            "Check the bench and that die. If both are right, set `golden.since` in the bench "
            "file to the present time, and its next reading becomes the reference."
        )
        return "\n".join([f"{name} has drifted:", *lines, remedy]) if lines else None

    def _has_drifted(self, change: Change) -> bool:
        """A count or a bound has no uncertainty, and is left to its limit."""
        if change.finding != Finding.CHANGED or not (change.uncertainty and change.a):
            return False
        floor = NEGLIGIBLE * (change.a.margin or 0.0)
        matters = abs(change.difference or math.inf) > floor
        return matters and not matches(change.name, self._golden.ignore)

    def _references(self, like: RunRecord) -> list[RunRecord]:
        """Its accepted runs, oldest first, from any station. On the model a seed makes the die."""
        if self._accepted is None:
            try:
                runs = self._store.runs(serial=self.serial)
            except ServerDown as error:
                raise BenchError(
                    f"{error}, and has the golden die's reference; wait for it"
                ) from None
            since = self._golden.since and self._golden.since.astimezone()
            self._accepted = [
                run
                for run in runs
                if (run.bin, run.chip, run.simulated) == (GOLDEN, like.chip, like.simulated)
                and run.provenance.seed == like.provenance.seed
                and run.tests[-1].verdict == Verdict.PASS
                and not (since and run.started < since)
            ]
        return self._accepted
