"""A run in the terminal: progress while it lasts, then its table."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    Task,
    TextColumn,
    TimeElapsedColumn,
)
from rich.text import Text

from hil.bench.sweep import words_of
from hil.characterize import Watcher, characterize
from hil.characterize.forecast import Forecast
from hil.cli.output import console, print_table, verdict_text, warn
from hil.results.budget import calibration_advice
from hil.results.measurement import Verdict
from hil.results.record import Outcome, RunRecord
from hil.results.units import duration
from hil.results.words import Words
from hil.rig import Rig
from hil.run import Run
from hil.run.log import is_shown


class _Countdown(ProgressColumn):
    """Bench time. A virtual bench's moves on only when it is told, as its waits take no time."""

    end_s: float | None = None

    def render(self, task: Task) -> Text:
        if self.end_s is None:
            return Text()
        left_s = self.end_s - time.monotonic()
        return Text(f"about {duration(left_s)} left" if left_s > 0 else "longer than expected")


class Bar:
    """Shown only in a terminal, and taken down while the operator is asked something."""

    def __init__(self) -> None:
        self.console = console()
        self._countdown = _Countdown()
        self._announced = False
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            self._countdown,
            console=self.console,
            transient=True,
            disable=is_shown() or not self.console.is_terminal,
            redirect_stderr=False,
        )
        self._task = self._progress.add_task("", total=None)

    def begin(self, rig: Rig) -> None:
        self.console.print(rig.notice, style="bold yellow" if rig.simulated else "bold")
        rig.bench.operator.terminal = self.paused
        self._progress.start()

    def show(self, text: str | None = None, *, total: int | None = None, advance: int = 0) -> None:
        self._progress.update(self._task, description=text, total=total, advance=advance)

    def expect(self, seconds: float | None, besides: str = "") -> None:
        """The bench time that is left, if it is known. The first is also printed."""
        self._countdown.end_s = None if seconds is None else time.monotonic() + seconds
        if seconds is not None and not self._announced:
            self.console.print(f"Expected time on the bench: about {duration(seconds)}{besides}.")
        self._announced = True

    def end(self) -> None:
        if self._progress.live.is_started:
            self._progress.stop()

    @contextmanager
    def paused(self) -> Iterator[None]:
        shown = self._progress.live.is_started
        self.end()
        yield
        if shown:
            self._progress.start()


def show_run(run: Run) -> RunRecord:
    watcher = _Watcher()
    if run.complete:
        console().print(f"{run.folder} is complete, so there is nothing to resume.")
    try:
        return characterize(run, watcher, lambda record: watcher.finished(run, record))
    finally:
        watcher.bar.end()


class _Watcher(Watcher):
    def __init__(self) -> None:
        self.bar = Bar()
        self._warned: int | None = None

    def begin(self, run: Run) -> None:
        file, serial = run.chip_file, run.options.serial
        self.bar.console.print(
            (file.title or file.chip) + f", die {serial}" * bool(serial), style="bold"
        )
        self.bar.begin(run.rig)
        for warning in run.rig.warnings:
            warn(warning)
        self._warned = len(run.rig.warnings)
        for group, reason in run.left_out.items():
            self.bar.console.print(f"Left out {group}: {reason}", style="yellow")
        if run.outcomes:
            self.bar.console.print(f"Resuming, with {len(run.outcomes)} of its tests measured.")
        self._forecast = Forecast(run)
        for outcome in run.outcomes:
            self._forecast.ended(outcome)
        self.bar.expect(self._forecast.left_s)

    def collected(self, count: int) -> None:
        self.bar.show(total=count)

    def starting(self, group: str, name: str) -> None:
        self._forecast.starting(group)
        self.bar.expect(self._forecast.left_s)
        self.bar.show(_label(group, name))

    def ended(self, outcome: Outcome) -> None:
        self._forecast.ended(outcome)
        self.bar.show(advance=1)
        label = (
            f"  {_label(outcome.group, outcome.name):<44}{duration(outcome.bench_seconds):>10}  "
        )
        self.bar.console.print(Text(label) + verdict_text(outcome.verdict))

    def finished(self, run: Run, record: RunRecord) -> None:
        self.bar.end()
        if self._warned is not None:  # else it never began, and the error says why
            words = words_of(run.chip_file)
            print_result(record, run.folder, record.warnings[self._warned :], words)


def print_result(
    record: RunRecord, folder: Path | None, warnings: Sequence[str], words: Words | None = None
) -> None:
    shown = [words.shown(m) if words else m for m in record.measurements]
    if shown:
        print_table(shown)
    for test in record.tests:
        if test.message and test.group != "run":
            out = console(stderr=test.verdict == Verdict.ERROR)
            out.print(
                verdict_text(test.verdict),
                f"in {_label(test.group, test.name)}: {test.message}",
            )
    for warning in warnings:
        warn(warning)
    if advice := calibration_advice(shown):
        console().print(advice)
    kind = "Predicted bench" if record.simulated else "Bench"
    spent = f"{kind} time {duration(record.bench_seconds)}"
    groups = Counter[str]()
    for test in record.tests:
        groups[test.group] += round(test.bench_seconds)
    if len(groups) > 1:
        times = (f"{group} {duration(seconds)}" for group, seconds in groups.most_common())
        console().print(f"{kind} time by group: {', '.join(times)}")
    rest = f"{' (simulated)' * record.simulated}. {spent}. Results are in {folder}"
    console().print(Text("Verdict: ") + verdict_text(record.verdict) + rest)


def _label(group: str, test: str) -> str:
    return f"{group}: {test.removeprefix('test_').replace('_', ' ')}"
