"""`hil monitor`."""

import math
from typing import Annotated

import typer

from hil.cli import options as o
from hil.cli.numbers import real
from hil.errors import InputError


def command(
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", parser=real(unit="s"), help="How long; else until Ctrl-C."),
    ] = None,
    serial: o.Serial = None,
    out: o.Out = None,
    play: Annotated[
        bool, typer.Option("--play", help="Let the generator be the subject, as on the model.")
    ] = False,
    chip: o.ChipOption = o.DEFAULT_CHIP,
    db: o.Db = o.DEFAULT_DB,
    operator: o.Operator = None,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
) -> None:
    """Show heart rate, breath rate and temperature live, and record them."""
    from hil.chips import load
    from hil.cli.monitor_view import watch
    from hil.run import Run, RunOptions

    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"cannot monitor for {seconds:g} s; give --seconds above 0, or omit it")
    chip_file = load(chip)
    chosen = o.bench_options(bench, mode, seed, settings, defects)
    run = Run(chip_file, RunOptions(chosen, serial, out, db, operator, kind="monitor"))
    raise typer.Exit(watch(run, seconds or math.inf, play).verdict.exit_status)
