"""Characterises virtual dies blind, on all cores, and sets the truth beside each record."""

import importlib
import importlib.util
import multiprocessing
import os
import signal
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from pathlib import Path

from hil.bench.bench import Bench
from hil.bench.chip_file import ChipFile
from hil.calibrate.steps import calibrate
from hil.characterize.suite import characterize, environment
from hil.characterize.workers import ONE_THREAD
from hil.chips import load
from hil.errors import BenchError, InputError, print_notice
from hil.results.record import RunRecord
from hil.rig import BenchOptions
from hil.run import Run, RunOptions
from hil.selfcheck.near_limits import Parameter, Target, first_reachable
from hil.virtual.bench import VirtualBench
from hil.virtual.parameters import fields_of
from hil_instruments.errors import InstrumentError


@dataclass(frozen=True)
class Job:
    chip: str
    bench: BenchOptions
    groups: tuple[str, ...] = ()
    calibrated: bool = False
    targets: tuple[Target, ...] = ()  # the die is moved to the first of these that it can reach


@dataclass(frozen=True)
class Trial:
    job: Job
    record: RunRecord
    truth: dict[str, float]  # empty with a defect: the closed forms hold for a working die
    overstress: tuple[str, ...] = ()
    calibration_failed: bool = False


def truth_module(chip_file: ChipFile) -> str:
    name = f"{chip_file.origin.package}.truth"
    if not importlib.util.find_spec(name):
        raise InputError(
            f"{chip_file.chip} does not say what its model should read; add truth.py to "
            f"{chip_file.origin.folder}, as `hil new-chip` writes it"
        )
    return name


def calibrate_fixture(bench: Bench) -> bool:
    """As a lab would, for the one socket that the die is in. False if it ended in an error."""
    bench.fixture = bench.fixture.model_copy(update={"sockets": 1})
    try:
        calibrate(bench)
    except (BenchError, InstrumentError) as error:
        print_notice(f"a calibration stopped, so its die is measured without the rest: {error}")
        return False
    finally:
        bench.operator.load([""], ask=False)
    return True


def trial(job: Job) -> Trial | None:
    """None for a die that can reach none of its targets."""
    chip_file = load(job.chip)
    if job.targets:
        if not (moved := _moved(chip_file, job)):
            return None
        job = moved
    with tempfile.TemporaryDirectory(prefix="hil-") as folder:
        bench = job.bench if job.bench.virtual else replace(job.bench, mode="model")
        run = Run(chip_file, RunOptions(bench, out=Path(folder), groups=job.groups, report=False))
        failed = job.calibrated and not calibrate_fixture(run.rig.bench)
        virtual = run.rig.virtual
        assert virtual is not None
        virtual.chamber.start_at(virtual.room.oven.room_c)  # the truth is that of a cool die
        record = characterize(run)
    truth = {} if bench.defects else _truth(chip_file, virtual.parameters())
    return Trial(job, record, truth, tuple(dict.fromkeys(virtual.fixture.overstress)), failed)


def _truth(chip_file: ChipFile, parameters: object) -> dict[str, float]:
    return dict(importlib.import_module(truth_module(chip_file)).truth(chip_file, parameters))


def _moved(chip_file: ChipFile, job: Job) -> Job | None:
    """With the setting that takes its die to a target, and only that target's group."""
    virtual = VirtualBench(chip_file, seed=job.bench.seed, settings=job.bench.settings)
    die = virtual.parameters()
    spread = [
        Parameter(name, attrgetter(name)(die), sigma)
        for name, field in fields_of(type(die)).items()
        if (sigma := field.metadata.get("sigma")) and name not in job.bench.settings
    ]
    found = first_reachable(
        job.targets, spread, lambda settings: _truth(chip_file, virtual.parameters("", settings))
    )
    if not found:
        return None
    target, settings = found
    bench = replace(job.bench, settings={**job.bench.settings, **settings})
    return replace(job, bench=bench, groups=(target.group,), targets=(target,))


def trials(jobs: Sequence[Job], workers: int | None = None) -> Iterator[Trial | None]:
    """In the order of the jobs."""
    workers = min(workers or os.cpu_count() or 1, len(jobs))
    if workers <= 1:
        yield from map(trial, jobs)
        return
    with environment(ONE_THREAD):
        pool = multiprocessing.get_context("spawn").Pool(workers, _leave_ctrl_c_to_the_parent)
    with pool:
        yield from pool.imap(trial, jobs)


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
