"""`hil selfcheck`."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o
from hil.cli.numbers import whole


def command(
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    dies: Annotated[int, typer.Option(metavar="N", parser=whole(0), help="How many to draw.")] = 10,
    near_limits: Annotated[
        int | None,
        typer.Option(
            metavar="N", parser=whole(0), help="How many more, close to a limit; else half as many."
        ),
    ] = None,
    all_defects: Annotated[
        bool, typer.Option("--defects", help="Also plant every catalogued defect, one at a time.")
    ] = False,
    defects: o.Defects = None,
    only: o.Only = None,
    bench: Annotated[Path | None, typer.Option(metavar="FILE", help="Rehearse this bench.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", parser=whole(0), help="Of the first die.")] = 1,
    settings: o.Settings = None,
    harsh: Annotated[
        bool, typer.Option("--harsh", help="Draw the lab's disturbances from their harsh ranges.")
    ] = False,
    uncalibrated: Annotated[
        bool, typer.Option("--uncalibrated", help="Leave out `hil bench calibrate` on each bench.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", parser=whole(1), help="Else all cores.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Measure virtual dies blind, and compare with the truth. Touches no hardware."""
    from rich.progress import track

    from hil.cli.output import console, print_json
    from hil.cli.selfcheck_output import print_selfcheck
    from hil.selfcheck.study import self_check

    terminal = console(stderr=True)
    hidden = not terminal.is_terminal
    checked = self_check(
        chip,
        o.bench_options(
            bench, o.Modes.MODEL, seed, [*(settings or ()), *["lab.harsh=1"] * harsh], defects
        ),
        dies=dies,
        near_limits=near_limits,
        all_defects=all_defects,
        only=only or (),
        calibrated=not uncalibrated,
        workers=workers,
        progress=lambda trials, count: track(
            trials, "Measuring", count, console=terminal, transient=True, disable=hidden
        ),
    )
    if as_json:
        print_json(checked.to_json())
    else:
        print_selfcheck(checked)
    raise typer.Exit(checked.verdict.exit_status)
