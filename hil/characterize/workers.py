"""The runs of a campaign on the rig's own model, on as many cores as there are.

Each run has a virtual bench of its own, whose noise goes by the run's folder. So a result depends
neither on the number of workers nor on where a campaign was interrupted. For that reason no
transcript is kept: the same command gives the same run again.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from multiprocessing.connection import Connection

from hil.bench.chip_file import ChipFile
from hil.bench.sweep import Sweep
from hil.characterize.suite import characterize, environment
from hil.chips import catalogue
from hil.errors import BenchError, InputError
from hil.results.record import RunRecord
from hil.rig.opening import Site
from hil.rig.swept import SweptBench
from hil.run import RunOptions
from hil.run.log import is_shown, shown
from hil.run.visits import SweptRun, Visit

# Each worker has a core to itself, and a library's own threads would fight over it.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# By default glibc gives each long record's memory back to the system, and asks for it again.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}
RUNS_FOR_A_WORKER = 4  # at least; starting one takes as long as a few short runs

_for_life = ExitStack()  # of a worker


@dataclass(frozen=True)
class Job:
    visit: Visit
    options: RunOptions
    after_c: float | None  # the temperature of the run before it in the plan, if that had one


@dataclass(frozen=True)
class Done:
    record: RunRecord
    oven_seconds: float


def measure(bench: SweptBench, job: Job) -> RunRecord:
    return characterize(SweptRun(bench, job.visit, job.options))


def on_models(file: ChipFile, sweep: Sweep, jobs: Sequence[Job], workers: int) -> Iterator[Done]:
    """In the order of the jobs."""
    if (workers := min(workers, len(jobs) // RUNS_FOR_A_WORKER)) <= 1:
        yield from (_on_model(file, sweep, job) for job in jobs)
        return
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _serve, (lifeline, is_shown()))
    try:
        with environment(ONE_THREAD | KEEP_MEMORY):
            found = pool.map(partial(_in_worker, _name(file), file.origin.sha256, sweep), jobs)
        yield from found
        pool.shutdown()
    except BrokenProcessPool:
        raise BenchError("a worker was killed, perhaps for lack of memory") from None
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)


def _on_model(file: ChipFile, sweep: Sweep, job: Job) -> Done:
    """The soak of the first run at a temperature is simulated, to predict its time."""
    visit, options = job.visit, job.options.bench
    options = options if options.virtual else replace(options, mode="model")
    job = replace(job, options=replace(job.options, bench=options, transcript=False))
    with closing(SweptBench(Site(file, options, occasion=visit.folder), sweep)) as bench:
        bench.prepare(visit.load, None, ask=False)
        assert bench.site.virtual is not None
        if visit.celsius is not None and job.after_c is not None:
            bench.site.virtual.chamber.start_at(job.after_c)
        settled = job.after_c == visit.celsius
        oven_s = bench.prepare(visit.load, visit.celsius, ask=False, settled=settled)
        return Done(measure(bench, job), oven_s)


def _in_worker(chip: str, sha256: str, sweep: Sweep, job: Job) -> Done:
    if (file := _loaded(chip)).origin.sha256 != sha256:
        raise InputError(f"{file.origin.path} changed while the campaign started; start it again")
    return _on_model(file, sweep, job)


_loaded = cache(catalogue.load)


def _name(file: ChipFile) -> str:
    path = file.origin.path.absolute()
    own = path.name == catalogue.OWN_FILE and path.parent.resolve() == file.origin.folder.resolve()
    return str(path.parent if own else path)


def _serve(lifeline: Connection, verbose: bool) -> None:
    """A worker ends with its parent, however that ends. Its finished tests are on disk."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    _for_life.enter_context(shown(verbose))
