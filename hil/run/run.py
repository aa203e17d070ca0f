"""One run of tests on one die: opens the rig when first needed, and writes the results."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from hil import __version__
from hil.bench.chip_file import ChipFile
from hil.bench.sweep import file_at, words_of
from hil.bench.transcript import NAME as TRANSCRIPT
from hil.bench.transcript import Recorder, Tap
from hil.errors import BenchError, InputError, log, print_notice
from hil.files.text import read_text
from hil.results.calibration import Calibration
from hil.results.conditions import TEMPERATURE, Conditions, spelt
from hil.results.measure import Measure
from hil.results.measurement import Verdict
from hil.results.record import Outcome, Provenance, RunRecord, now
from hil.results.serials import checked_serial
from hil.rig import BenchOptions, Rig
from hil.rig.opening import Site, provenance_of
from hil.run import folder, journal, resume
from hil.run.earlier import set_aside
from hil.run.kept import Kept
from hil.run.log import log_bench, log_test, logged_to
from hil.run.stored import write_report
from hil.signals import signals_deferred
from hil_instruments.errors import InstrumentError


@dataclass(frozen=True)
class RunOptions:
    """The bench, the die and the outputs of a run."""

    bench: BenchOptions = field(default_factory=BenchOptions)
    serial: str | None = None
    out: Path | None = None
    db: str | None = None  # None records in no store
    operator: str | None = None
    groups: tuple[str, ...] = ()  # that were asked for; the transcript notes them
    kind: str = "characterize"  # or pytest, or monitor: what can replay the transcript
    report: bool = True  # drawing takes seconds, which a study of many runs can save
    resume: bool = False  # keep the tests that `out` has results of, and measure only the others
    conditions: Conditions = field(default_factory=dict)  # the point of a sweep that it is at
    socket: int | None = None  # counted from 1, if the die is there already
    transcript: bool = True
    stop_on_fail: bool = False  # a chip's suite ends at the first test that does not pass


class Run:
    """One die's run. It opens the rig when first needed, and `finish` writes its results."""

    def __init__(self, chip_file: ChipFile, options: RunOptions) -> None:
        self.chip_file = chip_file
        self.options = options
        self.shares_folder = False  # with other workers, whose controller has made room in it
        self.left_out: dict[str, str] = {}
        self.outcomes: list[Outcome] = []
        self.kept = Kept(chip_file)
        self.folder: Path | None = None
        self.transcript = TRANSCRIPT  # its name in the folder
        self._serial = None if options.serial is None else checked_serial(options.serial)
        self._started = now()
        self._stack = ExitStack()
        self._tap = Tap()
        self._rig: Rig | None = None
        self._failure: BaseException | None = None
        self._store = None
        if options.db:
            from hil.store import Store

            self._store = Store(options.db)
        self._held = options.conditions
        self._journal: journal.Journal | None = None
        self._logging = ExitStack()
        self._measured: set[str] = set()
        self._earlier: resume.Earlier | None = None
        if options.resume and options.out:
            self._resume(options.out)

    @property
    def complete(self) -> bool:
        """Whether it was resumed, and had nothing left to measure."""
        return bool(self._earlier and self._earlier.complete)

    def has_measured(self, test: str) -> bool:
        """Whether that was before it was resumed."""
        return self.complete or test in self._measured

    def hold(self, conditions: Conditions) -> None:
        """Applies those of the run's conditions that reach the next test."""
        if conditions != self._held:
            self._held = conditions
            if rig := self._rig:
                rig.chip.file = rig.bench.chip_file = file_at(self.chip_file, conditions)
                rig.bench.conditions = conditions

    def oven_fault(self) -> str | None:
        """Why the die may not have been at the run's temperature."""
        if TEMPERATURE not in self.options.conditions or not self._rig:
            return None
        return self._tap.call("sweep", "oven", self._ask_oven)

    @property
    def rig(self) -> Rig:
        """A bench that failed to open fails every test in the same way, and is not tried again."""
        if self._failure:
            raise self._failure
        if self._rig is None:
            try:
                self._rig = self._open()
            except BaseException as error:  # also Ctrl-C, during a wait for the bench
                self._failure = error
                self._discard()
                raise
        return self._rig

    @property
    def opened(self) -> Rig | None:
        return self._rig

    def open(self) -> Rig:
        """Gives the rig. If it does not open, a named folder gets that error as its result."""
        try:
            return self.rig
        except (BenchError, InstrumentError, KeyboardInterrupt) as error:
            if self.options.out:
                self._store = None  # nothing was measured
                self.add_error(error)
                with suppress(InputError):
                    self.finish()
            raise

    def add_error(self, error: BaseException) -> None:
        """Records what ended the run outside any test."""
        self.outcomes.append(Outcome("run", "run", Verdict.ERROR, str(error) or repr(error)))

    def add(self, outcome: Outcome, measure: Measure, test: str | None = None) -> None:
        """With `test`, a name by which a resumed run knows it, it is on disk when this returns."""
        self._keep(outcome, measure)
        if test is not None:
            with suppress(InputError):  # a folder that cannot be written is told at the end
                self._begin_writing().add(self.head(), journal.Entry(test, outcome, measure))
            log_test(outcome, measure)

    def _keep(self, outcome: Outcome, measure: Measure) -> None:
        self.outcomes.append(outcome)
        own = {k: it for k, it in measure.conditions.items() if k not in self.options.conditions}
        self.kept.take(measure, own, outcome.name)

    def close(self) -> None:
        """Makes the bench safe, and writes nothing."""
        self._stack.close()

    def close_log(self) -> None:
        """For a run that someone else finishes."""
        self._logging.close()

    def finish(self) -> RunRecord:
        """Makes the bench safe, then writes whatever was measured."""
        if self.complete:
            return self.record()
        with signals_deferred(), self._logging, ExitStack() as steps:
            try:
                self._stack.close()
            finally:
                # These run from last to first, and each runs even if those before it fail.
                record = self.record()
                steps.callback(self._report, record)
                steps.push(partial(self._end_journal, record))
                steps.callback(self._add_to_store, record)
                steps.callback(self._write_folder, record)
        return record

    def _write_folder(self, record: RunRecord) -> None:
        self._begin_writing()
        assert self.folder is not None
        for warning in record.warnings:
            log.info("warning: %s", warning)
        log.info("verdict: %s%s", record.verdict, " (simulated)" * record.simulated)
        with suppress(OSError):  # an earlier run's must not pass for this one's
            (self.folder / folder.REPORT).unlink()
        kept, words = self.kept, words_of(self.chip_file)
        folder.write_run(self.folder, record, kept.plots, kept.traces, words)

    def _end_journal(self, record: RunRecord, failure: object, *_: object) -> None:
        if self.folder and self._journal and not failure and record.verdict != Verdict.ERROR:
            self._journal.close()
            journal.remove(self.folder)

    def earlier_seconds(self) -> dict[str, float]:
        """How long each group last took on this bench, as far as the store knows."""
        if not self._store:
            return {}
        return self._store.group_seconds(
            self.chip_file.chip, self.rig.provenance, self.rig.simulated
        )

    def _add_to_store(self, record: RunRecord) -> None:
        if self._store:
            with self._store:
                self._store.add_run(record)

    def _resume(self, out: Path) -> None:
        if not (earlier := resume.earlier_run(out)):
            return
        resume.require_same(out, earlier.record, self.head(), self.options.bench)
        self.folder, self._earlier, self._started = out, earlier, earlier.record.started
        for entry in earlier.entries:
            self._keep(entry.outcome, entry.measure)
            self._measured.add(entry.test)

    def _begin_writing(self) -> journal.Journal:
        """The folder's earlier run stays in place until this one has something to write."""
        if self._journal:
            return self._journal
        into = self.folder or folder.prepare(self.options.out, self.chip_file.chip, self._serial)
        self.folder = into
        if self._earlier:
            resume.make_room(into)
        elif not self.shares_folder and (kept := set_aside(into)):
            print_notice(f"{into} held an earlier run, which is now in {kept}")
        self._logging.enter_context(logged_to(into / folder.LOG))
        die = f", serial {self._serial}" * bool(self._serial)
        at = f", at {spelt(self.options.conditions)}" * bool(self.options.conditions)
        log.info("pytest-hil %s: %s%s%s", __version__, self.chip_file.chip, die, at)
        if self._earlier:
            log.info("resumed, with %d of its tests measured", len(self._measured))
        self._journal = journal.Journal(into)
        self._logging.callback(self._journal.close)
        return self._journal

    def _report(self, record: RunRecord) -> None:
        if self.folder and self.options.report:
            write_report(self.folder, record, self.kept.plots, words_of(self.chip_file))

    def _open(self) -> Rig:
        out = self.folder or self.options.out
        self.folder = folder.prepare(out, self.chip_file.chip, self._serial)
        folder.withdraw(self.folder / folder.JUNIT)
        self._tap = tap = self._new_tap(self.folder)
        self._stack.callback(tap.close)
        rig = self._stack.enter_context(self._opening(tap))
        if self._earlier and (then := self._earlier.record).provenance.instruments:
            if then.simulated != rig.simulated:
                raise resume.refusal(self.folder, resume.on_which_bench(then.simulated))
            if self._measured and then.provenance.instruments != rig.provenance.instruments:
                rig.warnings.append("the run was resumed with other instruments than it began with")
        log_bench(rig.notice, rig.provenance)
        rig.bench.conditions = self._held
        if self.options.socket is None:
            rig.bench.operator.load([self._serial or ""], ask=False)
        else:
            rig.bench.socket = self.options.socket - 1
        found = tap.call("store", "calibration", lambda: self._calibration(rig.simulated))
        rig.chip.calibration = found and Calibration(*found)
        rig.strict = tap.call("store", "strict", lambda: rig.strict)
        return rig

    def _new_tap(self, into: Path) -> Tap:
        if not self.options.transcript:
            self._begin_writing()
            return Tap()
        header: dict[str, Any] = {
            "software": __version__,
            "chip_file": read_text(self.chip_file.origin.path),
            "chip_path": str(self.chip_file.origin.path.absolute()),
            "serial": self._serial,
            "kind": "resumed" if self._measured else self.options.kind,
            "groups": self.options.groups,
            "conditions": self.options.conditions,
            "socket": self.options.socket,
        }
        return Recorder(into / self.transcript, header, self._begin_writing)

    @contextmanager
    def _opening(self, tap: Tap) -> Iterator[Rig]:
        with (
            closing(Site(self.chip_file, self.options.bench)) as site,
            site.rig(tap, self.options.operator, chip_file=self._applied) as rig,
        ):
            yield rig

    @property
    def _applied(self) -> ChipFile:
        return file_at(self.chip_file, self._held)

    def _ask_oven(self) -> str | None:
        return None

    def _calibration(self, simulated: bool) -> tuple[int, float, float] | None:
        if not (self._store and self._serial):
            return None
        found = self._store.calibration(self.chip_file.chip, self._serial, simulated)
        return (found.trim_code, found.offset_c, found.uncertainty_c) if found else None

    def _discard(self) -> None:
        """Leaves no empty folder behind when the bench never opened."""
        self._stack.close()
        if self.folder and self.options.out is None and not self.outcomes:
            self._logging.close()
            folder.withdraw(self.folder / self.transcript, self.folder / folder.LOG)
            self.folder.rmdir()
            self.folder = self._journal = None

    def head(self) -> RunRecord:
        """The record without what was measured."""
        chip, conditions = self.chip_file.chip, self.options.conditions
        if rig := self._rig:
            simulated, provenance = rig.simulated, rig.provenance
        elif self._earlier:
            simulated, provenance = self._earlier.record.simulated, self._earlier.record.provenance
        else:
            simulated, provenance = self.options.bench.virtual, self._unopened
        return RunRecord(
            chip,
            self._serial,
            simulated,
            self._started,
            provenance,
            socket=self.options.socket,
            conditions=conditions,
        )

    @cached_property
    def _unopened(self) -> Provenance:
        return provenance_of(self.chip_file, self.options.operator)

    def record(self) -> RunRecord:
        if self._earlier and self._earlier.complete:
            return self._earlier.record
        rig = self._rig
        return replace(
            self.head(),
            bench_seconds=round(sum(outcome.bench_seconds for outcome in self.outcomes), 3),
            measurements=tuple(self.kept.measurements),
            tests=tuple(self.outcomes),
            left_out=self.left_out,
            warnings=tuple(filter(None, [*(rig.warnings if rig else ()), self._tap.failure])),
        )
