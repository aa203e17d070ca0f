"""One die's result from the journals of workers that shared its tests, or died."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hil.bench.transcript import NAME as TRANSCRIPT
from hil.plugin.batch.dies import Batch, Die
from hil.plugin.batch.spool import Begun, Closed, Entry, Opened, Planned, Skipped, Tested
from hil.plugin.batch.summary import Result, unfinished
from hil.results.measure import Measure
from hil.results.record import RunRecord
from hil.run import Run


def missing(plan: Sequence[Planned], entries: Sequence[Entry]) -> list[Planned]:
    done = {entry.nodeid for entry in entries if isinstance(entry, Tested | Skipped)}
    return [test for test in plan if test.nodeid not in done]


def merged(
    batch: Batch,
    die: Die,
    plan: Sequence[Planned],
    entries: Sequence[Entry],
    crashes: Mapping[str, str],
    reason: object,
) -> Result:
    """`crashes` has, by node id, how a worker died. `reason` is why other tests are missing."""
    result = next((entry for entry in entries if isinstance(entry, Result)), None)
    if result is None:
        run = _Merged(batch, die, entries)
        place = {test.nodeid: index for index, test in enumerate(plan)}
        latest = {entry.nodeid: entry for entry in entries if isinstance(entry, Tested)}
        resumed = list(run.outcomes)  # from its journal, which has the workers' tests too
        for test in sorted(latest.values(), key=lambda entry: place[entry.nodeid]):
            if test.outcome in resumed:
                continue
            measure = Measure(batch.chip_file.declared, test.conditions)
            measure.measurements, measure.plots = test.measurements, test.plots
            measure.traces = test.traces
            run.add(test.outcome, measure)
        lost = [(t.name, t.group) for t in missing(plan, entries) if t.nodeid not in crashes]
        for t in plan:
            if t.nodeid in crashes:
                run.outcomes += unfinished([(t.name, t.group)], (), crashes[t.nodeid])
        run.outcomes += unfinished(lost, run.outcomes, reason)
        result = Result(run.finish(), run.folder, run.bench.notice if run.bench else None)
    _name_transcript(result, entries)
    return result


class _Merged(Run):
    """It opens no bench."""

    def __init__(self, batch: Batch, die: Die, entries: Sequence[Entry]) -> None:
        options = batch.run_options(die)
        super().__init__(
            batch.chip_file, die.visit.placed(options) if batch.sweep.levels else options
        )
        self.shares_folder = True
        self.bench = next((entry for entry in entries if isinstance(entry, Opened)), None)
        self._warnings = [
            w for entry in entries if isinstance(entry, Closed) for w in entry.warnings
        ]

    def record(self) -> RunRecord:
        own = super().record()
        if self.complete:
            return own
        base = self.bench.record if self.bench else own
        return replace(
            base,
            bench_seconds=own.bench_seconds,
            measurements=own.measurements,
            tests=own.tests,
            warnings=tuple(dict.fromkeys([*base.warnings, *self._warnings])),
        )


def _name_transcript(result: Result, entries: Sequence[Entry]) -> None:
    """Only a die that had one bench has one transcript, and so can be replayed."""
    if result.folder:
        paths = [result.folder / e.transcript for e in entries if isinstance(e, Begun)]
        written = [path for path in paths if path.exists()]
        if len(written) == 1:
            written[0].replace(result.folder / TRANSCRIPT)
