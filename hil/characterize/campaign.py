"""A chip's suite over dies and conditions, into one folder with one data sheet."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock, Timeout

from hil.bench.bench import every_socket
from hil.bench.chip_file import ChipFile
from hil.bench.sweep import Levels, Sweep, reaching, words_of
from hil.characterize.order import order_of
from hil.characterize.suite import chosen_groups, leave_out
from hil.characterize.workers import Done, Job, measure, on_models
from hil.errors import InputError, log, print_notice
from hil.results.campaign import Campaign, Planned
from hil.results.conditions import Conditions, spelt
from hil.results.record import RunRecord
from hil.rig import Rig
from hil.rig.opening import Site
from hil.rig.swept import SweptBench
from hil.run import RunOptions, folder, resume
from hil.run.campaign_folder import PLAN, Plan, data_sheet, read_campaign
from hil.run.earlier import move_aside, set_aside
from hil.run.log import logged_to
from hil.run.stored import run_report
from hil.run.visits import Visit, labels, visits

LOCK = ".lock"
DYING_S = 5.0  # for the system to free the lock of a campaign that was just killed


class CampaignWatcher:
    """Override these methods to follow the progress of a campaign."""

    def begin(self, rig: Rig, root: Path, due: Sequence[Job], kept: int) -> None:
        """`kept` runs were complete before it was resumed."""

    def starting(self, visit: Visit) -> None: ...

    def ended(self, job: Job, record: RunRecord) -> None: ...

    def terminal(self) -> AbstractContextManager[object]:
        """Entered while the operator is asked something."""
        return nullcontext()


@dataclass(frozen=True)
class Finished:
    """A campaign that has run to its end."""

    campaign: Campaign
    folder: Path
    oven_seconds: float  # that the soaks took, since it was last started


def run_campaign(
    chip_file: ChipFile,
    options: RunOptions,
    serials: Sequence[str] = (),
    at: Levels | None = None,
    *,
    plan: str | None = None,
    workers: int = 1,
    watcher: CampaignWatcher | None = None,
) -> Finished:
    """Runs the chip's suite on each die at each point, and writes the data sheet.

    `at` gives the levels of each condition, in place of those of the chip file's `plan`. On the
    rig's own model, `workers` processes share the runs; the results do not depend on how many.
    """
    watcher = watcher or CampaignWatcher()
    order = order_of(chip_file, options, serials, Sweep.of(chip_file, at or {}, plan).levels)
    if options.resume:
        order, options = order.resumed(options)
    sweep = Sweep.of(chip_file, order.at)
    with closing(SweptBench(Site(chip_file, options.bench), sweep, watcher.terminal)) as bench:
        with bench.rig(operator=options.operator) as rig:
            left_out: dict[str, str] = {}
            leave_out(rig, order.groups, left_out)
        groups = [it for it in chosen_groups(chip_file, order.groups) if it not in left_out]
        sockets = len(every_socket(rig.bench))
        points = _points(chip_file, sweep, groups)
        planned = list(visits(labels([*order.serials] or [None]), [p for p, _ in points], sockets))
        root = folder.prepare(options.out, chip_file.chip, "campaign")
        with _locked(root):
            warnings = [f"{group} is left out: {reason}" for group, reason in left_out.items()]
            warnings += _unreached(sweep, [point for point, _ in points])
            runs = [Planned(it.folder, it.serial, it.conditions) for it in planned]
            stated = order.on(rig.simulated)
            _start(root, Plan(chip_file.chip, words_of(chip_file), runs, stated, warnings), options)
            at_point = {spelt(point): groups for point, groups in points}
            jobs = [
                Job(
                    it,
                    replace(options, out=root / it.folder, groups=at_point[spelt(it.conditions)]),
                    after_c,
                )
                for it, after_c in zip(
                    planned, [None, *(it.celsius for it in planned)], strict=False
                )
                if not (options.resume and _complete(root / it.folder))
            ]
            for warning in warnings:
                print_notice(warning)
            watcher.begin(rig, root, jobs, len(planned) - len(jobs))
            oven_s = 0.0
            with closing(
                _measured(bench, sweep, jobs, workers, watcher, root, len(order.serials) > 1)
            ) as measured:
                for job, done in zip(jobs, measured, strict=True):
                    oven_s += done.oven_seconds
                    with logged_to(root / folder.LOG):
                        log.info("%s: %s", job.visit.folder, done.record.verdict)
                    watcher.ended(job, done.record)
            bench.close()
            return Finished(_conclude(root, options.report), root, oven_s)


def _measured(
    bench: SweptBench,
    sweep: Sweep,
    jobs: Sequence[Job],
    workers: int,
    watcher: CampaignWatcher,
    root: Path,
    several: bool,
) -> Generator[Done, None, None]:
    if bench.site.virtual:
        yield from on_models(bench.site.chip_file, sweep, jobs, workers)
        return
    for job in jobs:
        watcher.starting(visit := job.visit)
        with logged_to(root / folder.LOG):
            oven_s = bench.prepare(visit.load, visit.celsius, ask=several)
        yield Done(measure(bench, job), oven_s)


def _points(
    file: ChipFile, sweep: Sweep, groups: Sequence[str]
) -> list[tuple[Conditions, tuple[str, ...]]]:
    """Each with the groups that are measured there, and only the conditions that reach them."""
    reached = {group: reaching(file, group, sweep.levels) for group in groups}
    found = []
    for point in sweep.points():
        if due := tuple(it for it in groups if sweep.held(point, reached[it]) is not None):
            names = set[str]().union(*(reached[group] for group in due))
            found.append(({name: it for name, it in point.items() if name in names}, due))
    return found


def _unreached(sweep: Sweep, points: Sequence[Conditions]) -> list[str]:
    return [
        f"{name} is not swept: each of these groups sweeps it itself, or does not depend on it"
        for name in sweep.levels
        if not any(name in point for point in points)
    ]


@contextmanager
def _locked(root: Path) -> Iterator[None]:
    lock = FileLock(root / LOCK)
    try:
        lock.acquire(DYING_S)
    except Timeout:
        raise InputError(f"a campaign is running in {root}; wait, or name another folder") from None
    try:
        yield
    finally:
        lock.release()


def _start(root: Path, plan: Plan, options: RunOptions) -> None:
    if earlier := Plan.read(root):
        if options.resume:
            if (simulated := earlier.order.get("simulated")) != plan.order["simulated"]:
                raise resume.refusal(root, resume.on_which_bench(bool(simulated)))
            if {it.folder for it in earlier.runs} != {it.folder for it in plan.runs}:
                raise resume.refusal(root, "on a bench that could measure other groups")
        elif any((root / it.folder).exists() for it in earlier.runs) and not all(
            (root / it.folder / folder.RESULT).exists() for it in earlier.runs
        ):
            raise InputError(
                f"{root} holds an unfinished campaign; add --resume, or name another folder"
            )
        else:
            dies = dict.fromkeys(it.folder.partition("/")[0] for it in earlier.runs)
            kept = move_aside(root, [*dies, folder.REPORT, folder.LOG, "batch.json", PLAN])
            print_notice(f"{root} held an earlier campaign, which is now in {kept}")
    if kept_run := set_aside(root):
        print_notice(f"{root} held an earlier run, which is now in {kept_run}")
    folder.withdraw(root / folder.REPORT, root / folder.JUNIT)
    plan.write(root)


def _complete(run: Path) -> bool:
    return bool((earlier := resume.earlier_run(run, arrays=False)) and earlier.complete)


def _conclude(root: Path, report: bool) -> Campaign:
    campaign = read_campaign(root)
    if report:
        for name in campaign.runs:  # a kill may have come between a result and its report
            if not (root / name / folder.REPORT).exists():
                run_report(root / name).write()
        data_sheet(campaign, root).write()
    return campaign
