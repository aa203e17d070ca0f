"""`hil characterize` and `hil replay`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o
from hil.cli.numbers import whole

MOST_DIES = 10_000
MOST_WORKERS = 8


def characterize(
    chip: Annotated[str | None, typer.Argument(metavar="[CHIP]", help=o.CHIP_HELP)] = None,
    only: o.Only = None,
    serial: Annotated[
        list[str] | None, typer.Option(metavar="SN", help="Serial number of a die; repeatable.")
    ] = None,
    serials: o.Serials = None,
    count: Annotated[
        int | None,
        typer.Option(metavar="N", parser=whole(1, MOST_DIES), help="Number the dies from die-1."),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=V1,V2",
            help="Sweep temperature (°C), supply (V) or a condition of the chip file; repeatable.",
        ),
    ] = None,
    plan: Annotated[
        str | None, typer.Option(metavar="NAME", help="Sweep as this plan in the chip file says.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from where it stopped; measure nothing twice.")
    ] = False,
    out: o.Out = None,
    db: o.Db = o.DEFAULT_DB,
    operator: o.Operator = None,
    verbose: o.Verbose = False,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
) -> None:
    """Measure a die against its data sheet, or many dies over conditions to make one."""
    from hil.bench.sweep import parse_levels
    from hil.characterize import chosen_groups
    from hil.characterize.order import to_resume
    from hil.chips import load
    from hil.cli.campaign_output import show_campaign
    from hil.cli.progress import show_run
    from hil.cli.serials import read_serials
    from hil.errors import InputError
    from hil.run import Run, RunOptions
    from hil.run.campaign_folder import Plan
    from hil.run.log import shown
    from hil.run.resume import chip_of

    if sum(map(bool, (serial, serials is not None, count))) > 1:
        raise InputError("name the dies in one way: with --serial, --serials or --count")
    chip_file = load(chip or (resume and out and chip_of(out)) or o.DEFAULT_CHIP)
    groups = tuple(chosen_groups(chip_file, only)) if only else ()
    dies = serial or [f"die-{number + 1}" for number in range(count or 0)]
    dies = dies if serials is None else read_serials(serials)
    chosen = o.bench_options(bench, mode, seed, settings, defects)
    first = dies[0] if len(dies) == 1 else None
    options = RunOptions(chosen, first, out, db, operator, groups, resume=resume)
    several = bool(at or plan or count or serials or len(dies) > 1)
    if resume and not several:
        options = replace(options, out=out or to_resume(chip_file, options))
        several = bool(options.out and Plan.read(options.out))
    with shown(verbose):
        if several:
            workers = min(os.cpu_count() or 1, MOST_WORKERS)
            verdict = show_campaign(chip_file, options, dies, parse_levels(at or []), plan, workers)
        else:
            verdict = show_run(Run(chip_file, options)).verdict
    raise typer.Exit(verdict.exit_status)


def replay(
    run: Annotated[Path, typer.Argument(help="A run's folder, or its transcript.")],
    out: o.Out = None,
    chip: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="For a chip that is not installed.")
    ] = None,
    verbose: o.Verbose = False,
) -> None:
    """Repeat a characterisation from its transcript, with no bench."""
    from hil.characterize.replay import StoredResult, open_replay
    from hil.cli.progress import print_result, show_run
    from hil.run.log import shown

    opened = open_replay(run, out, chip)
    if isinstance(opened, StoredResult):
        record = opened.finish()
        print_result(record, opened.folder, record.warnings)
    else:
        with shown(verbose):
            record = show_run(opened)
    raise typer.Exit(record.verdict.exit_status)
