"""Options and output that the commands have in common."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli.numbers import hertz

if TYPE_CHECKING:
    from hil.captures.common import Analysis

TableFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="A table, a scope's file, a workbook, or .npy, .wav, .mat, .tdms."
    ),
]
Rate = Annotated[
    float | None,
    typer.Option(metavar="HZ", parser=hertz, help="Sample rate; else the one in the file."),
]
ColumnName = Annotated[
    str | None,
    typer.Option(metavar="C", help="A name, or a number from 1; else chosen by name and content."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the measurements as JSON.")]
PlotFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the result as .png, .svg or .pdf.")
]


def show(analysis: "Analysis", as_json: bool, plot: Path | None) -> None:
    from hil.cli.output import print_measurements

    if plot is not None:
        from hil.report.figure import save

        save(analysis.plots(), plot, analysis.measurements)
    print_measurements(analysis.measurements, as_json=as_json)
