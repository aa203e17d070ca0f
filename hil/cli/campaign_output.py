"""A campaign in the terminal: a line for each run, then the data sheet's table."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from rich.text import Text

from hil.bench.chip_file import ChipFile
from hil.bench.sweep import Levels, words_of
from hil.characterize.campaign import CampaignWatcher, Finished, run_campaign
from hil.characterize.workers import Job
from hil.cli.output import COLOURS, console, print_rows, verdict_text, warn
from hil.cli.progress import Bar
from hil.errors import BenchError
from hil.report.lines import lines_of
from hil.report.sheet import NOMINAL_DIES, has_nominal_dies
from hil.results.measurement import Verdict
from hil.results.record import RunRecord
from hil.results.units import duration
from hil.rig import Rig
from hil.run import RunOptions
from hil.run.folder import REPORT
from hil.run.visits import Visit
from hil.signals import Stopped
from hil_instruments.errors import InstrumentError

HEADINGS = "Parameter", "Min", "Typ", "Max", "σ", "Unit", "Limits", "Worst corner", "Verdict"


def show_campaign(
    file: ChipFile,
    options: RunOptions,
    serials: Sequence[str],
    at: Levels,
    plan: str | None,
    workers: int,
) -> Verdict:
    watcher = _Watcher(file)
    try:
        finished = run_campaign(
            file, options, serials, at, plan=plan, workers=workers, watcher=watcher
        )
    except (BenchError, InstrumentError) as error:
        raise BenchError("\n".join([str(error), *watcher.advice])) from None
    except Stopped:
        for advice in watcher.advice:
            warn(advice)
        raise
    finally:
        watcher.bar.end()
    _print_sheet(finished)
    if finished.campaign.verdict == Verdict.ERROR:
        warn("the bench could not measure everything; mend it, and repeat this with --resume")
    return finished.campaign.verdict


class _Watcher(CampaignWatcher):
    def __init__(self, file: ChipFile) -> None:
        self.bar = Bar()
        self.advice: list[str] = []
        self._file, self._words = file, words_of(file)

    def begin(self, rig: Rig, root: Path, due: Sequence[Job], kept: int) -> None:
        say = self.bar.console.print
        say(self._words.chip, style="bold")
        self.bar.begin(rig)
        for warning in rig.warnings:
            warn(warning)
        say(
            f"Runs: {len(due)} to measure"
            + f", and {kept} done before" * bool(kept)
            + f", in {root}"
        )
        self.advice = [f"Finished tests are kept in {root}; repeat this with --resume to go on."]
        self._width = max((len(self._label(job.visit)) for job in due), default=0)
        self._left_s = self._expected_s(due)
        self.bar.show(total=len(due))
        if due:
            soaks = any(job.visit.celsius is not None for job in due)
            self.bar.expect(self._left_s, ", and the oven's soaks" * soaks)

    def starting(self, visit: Visit) -> None:
        self.bar.show(self._label(visit))

    def ended(self, job: Job, record: RunRecord) -> None:
        if self._left_s is not None:
            self._left_s -= self._expected_s([job]) or 0.0
        self.bar.expect(self._left_s)
        self.bar.show(advance=1)
        label = f"  {self._label(job.visit):<{self._width}}  {duration(record.bench_seconds):>10}  "
        self.bar.console.print(Text(label) + verdict_text(record.verdict))
        for message in dict.fromkeys(test.message for test in record.tests if test.message):
            self.bar.console.print("    " + message.replace("\n", "\n    "))

    def terminal(self) -> AbstractContextManager[object]:
        return self.bar.paused()

    def _label(self, visit: Visit) -> str:
        return "  ".join(filter(None, [visit.serial, self._words.point(visit.conditions)])) or "die"

    def _expected_s(self, jobs: Sequence[Job]) -> float | None:
        each = [self._file.groups[name].takes_s for job in jobs for name in job.options.groups]
        return None if None in each else sum(filter(None, each))


def _print_sheet(finished: Finished) -> None:
    campaign, terminal = finished.campaign, console()
    words, rows = campaign.words, list[list[str | Text]]()
    for line in (line for it in campaign.parameters for line in lines_of(it, words)):
        worst = line.conditions * (line.verdict == Verdict.ERROR)
        if line.worst:
            corner = words.point(line.worst.measurement.conditions)
            worst = ", ".join(filter(None, [corner, line.worst.serial]))
        numbers = line.minimum, line.typical, line.maximum, line.sigma, line.unit, line.limits
        verdict = Text(line.verdict, COLOURS[Verdict(line.verdict)] if line.verdict else "")
        rows.append([line.name, *numbers, worst, verdict])
    print_rows(HEADINGS, rows)
    if has_nominal_dies(campaign):
        terminal.print(f"{NOMINAL_DIES} Add --seed N for a spread.")
    kind = "Predicted bench" if campaign.simulated else "Bench"
    spent = f"{kind} time {duration(sum(run.bench_seconds for run in campaign.runs.values()))}"
    spent += f", and {duration(finished.oven_seconds)} of soaks" * bool(finished.oven_seconds)
    rest = f"{' (simulated)' * campaign.simulated}. {spent}. Results are in {finished.folder}"
    terminal.print(Text("Verdict: ") + verdict_text(campaign.verdict) + rest)
    terminal.print(f"The data sheet is {finished.folder / REPORT}")
