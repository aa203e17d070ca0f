"""An open bench outside any test, with a test's guards, lock, transcript and safe exit."""

import atexit
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any, Self, TypeVar

from hil.bench.reader import Reader
from hil.chips import load
from hil.errors import InputError, print_notice
from hil.results.measure import Measure
from hil.results.record import Outcome
from hil.rig import BenchOptions
from hil.run import Run, RunOptions
from hil.run.verdicts import judge_measurements
from hil.signals import ending_by_exception, signals_deferred

T = TypeVar("T")

KIND = "shell"
FEEDS = 4  # within each period of the reader's watchdog


class Connection:
    """What `hil.connect` gives. It has `bench`, `chip` and `measure`, as a test has."""

    latest_simulated = False  # so that `hil.plot` can stamp its pictures

    def __init__(self, run: Run) -> None:
        self._run, self._stack = run, ExitStack()
        self._blocks: list[tuple[str | None, ExitStack]] = []
        self._closed = False
        self._stop_feeding: Callable[[], None] = lambda: None
        self.measure = Measure(run.chip_file.declared)
        with ExitStack() as stack:
            self.ended_by = stack.enter_context(ending_by_exception())
            stack.callback(run.close_log)
            stack.callback(run.close)
            rig = run.rig
            self.bench, self.chip, self.simulated = rig.bench, rig.chip, rig.simulated
            Connection.latest_simulated = rig.simulated
            self.notice, self._told = rig.notice, len(rig.warnings)
            assert run.folder is not None
            self.folder: Path = run.folder  # of the log, the transcript and the results
            for text in [rig.notice] * rig.simulated + rig.warnings:
                print_notice(text)
            if reader := self.bench.file.reader:
                self._stop_feeding = _keep_fed(self.bench.reader, reader.watchdog_s / FEEDS)
            atexit.register(self.close)
            stack.callback(atexit.unregister, self.close)
            self._follow_cells(stack)
            self._stack = stack.pop_all()

    def on(self, block: AbstractContextManager[T], name: str | None = None) -> T:
        """Enters what would be a `with` block, and gives what it gives. It lasts until `off`.

        A block of the same name is left first, so that a cell can be run again with another level.
        """
        if self._closed:
            raise InputError("this connection is closed; call hil.connect() again")
        if name is not None and name in self.names:
            self.off(name)
        with ExitStack() as stack:
            found = stack.enter_context(block)
            self._blocks.append((name, stack.pop_all()))
        return found

    def off(self, name: str | None = None) -> None:
        """Leaves this block and those that were entered after it, or without a name all of them."""
        if name is not None and name not in self.names:
            raise InputError(f"nothing is on under the name {name}; rig.off() ends everything")
        first = 0 if name is None else self.names.index(name)
        with signals_deferred(), ExitStack() as leaving:
            for _, stack in self._blocks[first:]:
                leaving.push(stack)
            del self._blocks[first:]

    @property
    def names(self) -> list[str | None]:
        """Of the blocks that are on, oldest first."""
        return [name for name, _ in self._blocks]

    def close(self) -> None:
        """Switches everything off, frees the bench, and saves whatever `measure` was given."""
        if self._closed:
            return
        self._closed = self.measure.closed = True
        # The handlers of signals go last, and after the bench is safe.
        with self._stack, signals_deferred():
            try:
                self.off()
            finally:
                self._stop_feeding()
                self._save()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        state = "closed" if self._closed else f"{len(self._blocks)} blocks on"
        return f"<{self._run.chip_file.chip}, {state}, in {self.folder}. {self.notice}>"

    def _save(self) -> None:
        run, measure = self._run, self.measure
        if measure.measurements or measure.plots or measure.traces:
            names = tuple(m.name for m in measure.measurements)
            verdict, message = judge_measurements(measure.measurements)
            run.add(Outcome(KIND, KIND, verdict, message, measurements=names), measure, KIND)
            run.finish()
        else:
            run.close()
        for warning in run.rig.warnings[self._told :]:
            print_notice(warning)

    def _follow_cells(self, stack: ExitStack) -> None:
        """IPython catches whatever a cell raises, and would go on with the sources on."""
        shell: Any = (ipython := sys.modules.get("IPython")) and ipython.get_ipython()

        def after_cell(*_: object) -> None:
            if self.ended_by:
                self.close()
                shell.ask_exit()

        if shell:
            shell.events.register("post_run_cell", after_cell)
            stack.callback(shell.events.unregister, "post_run_cell", after_cell)


def connect(
    chip: str | Path = "injectable",
    bench: str | Path | None = None,
    mode: str = "auto",
    seed: int | None = None,
    *,
    settings: Mapping[str, float] | None = None,
    defects: Sequence[str] = (),
    serial: str | None = None,
    out: str | Path | None = None,
    db: str | None = None,
    operator: str | None = None,
) -> Connection:
    """Opens the bench or the model. It is left safe at `close`, after a `with` block, or at exit.

    The arguments are the options of `hil characterize`.
    """
    chosen = BenchOptions(Path(bench) if bench else None, mode, seed, settings or {}, defects)
    options = RunOptions(chosen, serial, Path(out) if out else None, db, operator, kind=KIND)
    return Connection(Run(load(str(chip)), options))


def _keep_fed(reader: Reader, every_s: float) -> Callable[[], None]:
    """While the user thinks. The thread dies with the process, and the watchdog then trips."""
    ended = threading.Event()

    def feed() -> None:
        while not ended.wait(every_s):
            reader.feed()

    def stop() -> None:
        ended.set()
        feeder.join()

    feeder = threading.Thread(target=feed, name="reader's watchdog", daemon=True)
    feeder.start()
    return stop
