"""What became of each die: in the terminal, and in the files of a batch."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from hil.bench.sweep import words_of
from hil.errors import BenchError, InputError
from hil.files.writing import write_json
from hil.plugin.batch.dies import SUMMARY, Batch, Die
from hil.results.measurement import Verdict, worst
from hil.results.record import FORMAT, Outcome, RunRecord
from hil.signals import Stopped


@dataclass(frozen=True)
class Result:
    record: RunRecord
    folder: Path | None
    notice: str | None  # says which bench it was


def unfinished(
    tests: Iterable[tuple[str, str]], outcomes: Sequence[Outcome], reason: object
) -> list[Outcome]:
    """An error for each test, by name and group, so that a part of a suite is never a pass."""
    if not reason and any(outcome.verdict == Verdict.FAIL for outcome in outcomes):
        return []  # as after --exitfirst: the die has failed, whatever the rest would say
    message = f"not finished: {reason or 'pytest stopped early'}"
    return [Outcome(name, group, Verdict.ERROR, message) for name, group in tests]


class Summary:
    def __init__(self, batch: Batch) -> None:
        self.results: dict[Die, Result] = {}
        self.warnings = list(batch.notices)
        self._batch = batch
        self._untested: list[Die] = []
        self._failures: list[Exception] = []

    @property
    def verdict(self) -> Verdict:
        verdicts = [result.record.verdict for result in self.results.values()]
        return worst(verdicts + [Verdict.ERROR] * len(self._untested))

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        """One result that cannot be written must not cost the others."""
        try:
            yield
        except (InputError, BenchError) as error:
            self._failures.append(error)

    def conclude(self, incomplete: Iterable[Die]) -> None:
        if not (self._batch.several and self._batch.begun):
            return
        from hil.run.campaign_folder import data_sheet, read_campaign

        self._untested = [die for die in incomplete if die not in self.results]
        batch, verdict = self._batch, self.verdict
        records = {
            die.folder: self.results[die].record for die in batch.dies if die in self.results
        }
        untested = list(dict.fromkeys(die.serial for die in self._untested))
        runs = [record.to_json() | {"folder": label} for label, record in records.items()]
        document = {"format": FORMAT, "verdict": verdict, "untested": untested, "runs": runs}
        with self.noting_failure():
            root = batch.prepare()
            write_json(root / SUMMARY, document)
            data_sheet(replace(read_campaign(root), warnings=self._all_warnings()), root).write()

    def set_exit_status(self, session: pytest.Session, stopped: BaseException | None) -> None:
        if isinstance(stopped, Stopped):
            session.exitstatus = stopped.exit_status
        elif self._failures:
            session.exitstatus = 2 if isinstance(self._failures[0], InputError) else 3
        elif self._batch.resume and self.verdict.exit_status and not session.exitstatus:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED  # before it was resumed

    def show(self, terminal: pytest.TerminalReporter) -> None:
        if not (self.results or self._untested or self._failures):
            return
        terminal.section("hil")
        results = self.results.values()
        for notice in dict.fromkeys(result.notice for result in results if result.notice):
            terminal.line(notice, yellow=notice.startswith("SIMULATED"))
        for warning in self._all_warnings():
            terminal.line(f"Warning: {warning}", yellow=True)
        for failure in self._failures:
            terminal.line(f"Error: {failure}", red=True)
        if self._batch.several:
            for line in self._table():
                terminal.line(line)
        if results:
            where = self._batch.root or next(iter(results)).folder
            simulated = " (simulated)" * any(result.record.simulated for result in results)
            terminal.line(f"Verdict: {self.verdict}{simulated}. Results are in {where}")

    def _all_warnings(self) -> list[str]:
        of_dies = (text for result in self.results.values() for text in result.record.warnings)
        return list(dict.fromkeys([*self.warnings, *of_dies]))

    def _table(self) -> Iterator[str]:
        words = words_of(self._batch.chip_file)
        names = {
            die: "  ".join(filter(None, [die.serial, words.point(die.visit.conditions)]))
            for die in self._batch.dies
        }
        width = max(map(len, names.values()))
        for die, name in names.items():
            if result := self.results.get(die):
                record = result.record
                yield f"{name:<{width}}  {record.verdict:<8}  {record.provenance.bench or ''}"
            elif die in self._untested:
                yield f"{name:<{width}}  not tested"
