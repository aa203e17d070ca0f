"""`hil characterize` and `hil replay`."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o


def characterize(
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    only: o.Only = None,
    serial: o.Serial = None,
    out: o.Out = None,
    db: o.Db = o.DEFAULT_DB,
    operator: o.Operator = None,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
) -> None:
    """Measure one die against its data sheet."""
    from hil.characterize import chosen_groups
    from hil.chips import load
    from hil.cli.progress import show_run
    from hil.run import Run, RunOptions

    chip_file = load(chip)
    groups = tuple(chosen_groups(chip_file, only)) if only else ()
    chosen = o.bench_options(bench, mode, seed, settings, defects)
    record = show_run(Run(chip_file, RunOptions(chosen, serial, out, db, operator, groups)))
    raise typer.Exit(record.verdict.exit_status)


def replay(
    run: Annotated[Path, typer.Argument(help="A run's folder, or its transcript.")],
    out: o.Out = None,
    chip: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="For a chip that is not installed.")
    ] = None,
) -> None:
    """Repeat a characterisation from its transcript, with no bench."""
    from hil.characterize.replay import StoredResult, open_replay
    from hil.cli.progress import print_result, show_run

    opened = open_replay(run, out, chip)
    if isinstance(opened, StoredResult):
        record = opened.finish()
        print_result(record, opened.folder, record.warnings)
    else:
        record = show_run(opened)
    raise typer.Exit(record.verdict.exit_status)
