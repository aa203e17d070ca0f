"""One run of tests on one die: opens the rig when first needed, and writes the results."""

from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hil import __version__
from hil.bench.chip_file import ChipFile
from hil.bench.transcript import NAME as TRANSCRIPT
from hil.bench.transcript import Recorder, Tap
from hil.errors import BenchError, InputError, print_notice
from hil.files.text import read_text
from hil.files.writing import write_text
from hil.results.calibration import Calibration
from hil.results.measure import Measure
from hil.results.measurement import Verdict
from hil.results.record import Outcome, RunRecord, now
from hil.results.serials import checked_serial
from hil.rig import BenchOptions, Rig, open_rig
from hil.rig.opening import provenance_of
from hil.run import folder
from hil.run.earlier import set_aside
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


class Run:
    """One die's run. It opens the rig when first needed, and `finish` writes its results."""

    def __init__(self, chip_file: ChipFile, options: RunOptions) -> None:
        self.chip_file = chip_file
        self.options = options
        self.left_out: dict[str, str] = {}
        self.outcomes: list[Outcome] = []
        self.kept = Measure(chip_file.declared)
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

    def add(self, outcome: Outcome, measure: Measure) -> None:
        self.outcomes.append(outcome)
        self.kept.measurements += measure.measurements
        self.kept.plots += measure.plots
        self.kept.traces |= measure.traces

    def close(self) -> None:
        """Makes the bench safe, and writes nothing."""
        self._stack.close()

    def finish(self) -> RunRecord:
        """Makes the bench safe, then writes whatever was measured."""
        with signals_deferred(), ExitStack() as steps:
            try:
                self._stack.close()
            finally:
                # These run from last to first, and each runs even if those before it fail.
                record = self.record()
                steps.callback(self._report, record)
                steps.callback(self._add_to_store, record)
                steps.callback(self._write_folder, record)
        return record

    def _write_folder(self, record: RunRecord) -> None:
        self.folder = self.folder or folder.prepare(self.options.out, record.chip, record.serial)
        self._make_room(self.folder)
        folder.write_run(self.folder, record, self.kept.plots, self.kept.traces)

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

    def _make_room(self, into: Path) -> None:
        if kept := set_aside(into):
            print_notice(f"{into} held an earlier run, which is now in {kept}")

    def _report(self, record: RunRecord) -> None:
        """This comes last and never raises, since a report can be made again from the results."""
        if not self.folder:
            return
        path = self.folder / folder.REPORT
        try:
            path.unlink(missing_ok=True)  # an earlier run's must not pass for this one's
            if self.options.report:
                from hil.report.run_page import run_page

                write_text(path, run_page(record, self.kept.plots, self.chip_file))
        except Exception as error:
            advice = "the results are saved, and `hil report` can make it from them"
            print_notice(f"{path} was not written ({error}); {advice}")

    def _open(self) -> Rig:
        self.folder = folder.prepare(self.options.out, self.chip_file.chip, self._serial)
        folder.withdraw(self.folder / folder.JUNIT)
        self._tap = tap = self._new_tap(self.folder)
        self._stack.callback(tap.close)
        rig = self._stack.enter_context(self._opening(tap))
        rig.bench.operator.load([self._serial or ""], ask=False)
        found = tap.call("store", "calibration", lambda: self._calibration(rig.simulated))
        rig.chip.calibration = found and Calibration(*found)
        rig.strict = tap.call("store", "strict", lambda: rig.strict)
        return rig

    def _new_tap(self, into: Path) -> Tap:
        header: dict[str, Any] = {
            "software": __version__,
            "chip_file": read_text(self.chip_file.origin.path),
            "chip_path": str(self.chip_file.origin.path.absolute()),
            "serial": self._serial,
            "kind": self.options.kind,
            "groups": self.options.groups,
        }
        if self.transcript != TRANSCRIPT:  # one of several workers; whoever finishes makes room
            return Recorder(into / self.transcript, header)
        return Recorder(into / TRANSCRIPT, header, lambda: self._make_room(into))

    def _opening(self, tap: Tap) -> AbstractContextManager[Rig]:
        options = self.options
        return open_rig(self.chip_file, options.bench, tap=tap, operator=options.operator)

    def _calibration(self, simulated: bool) -> tuple[int, float, float] | None:
        if not (self._store and self._serial):
            return None
        found = self._store.calibration(self.chip_file.chip, self._serial, simulated)
        return (found.trim_code, found.offset_c, found.uncertainty_c) if found else None

    def _discard(self) -> None:
        """Leaves no empty folder behind when the bench never opened."""
        self._stack.close()
        if self.folder and self.options.out is None:
            (self.folder / self.transcript).unlink(missing_ok=True)
            self.folder.rmdir()
            self.folder = None

    def record(self) -> RunRecord:
        rig = self._rig
        return RunRecord(
            chip=self.chip_file.chip,
            serial=self._serial,
            simulated=rig.simulated if rig else self.options.bench.virtual,
            started=self._started,
            provenance=rig.provenance
            if rig
            else provenance_of(self.chip_file, self.options.operator),
            bench_seconds=round(sum(outcome.bench_seconds for outcome in self.outcomes), 3),
            measurements=tuple(self.kept.measurements),
            tests=tuple(self.outcomes),
            left_out=self.left_out,
            warnings=tuple(filter(None, [*(rig.warnings if rig else ()), self._tap.failure])),
        )
