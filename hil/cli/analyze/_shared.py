"""Options and output that the commands have in common."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from hil.captures.common import Analysis

FACTORS = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def hertz(text: str) -> float:
    """Of 13.56e6, 13.56M, "13.56 MHz" or 2GS/s."""
    match = re.fullmatch(r"\s*([-+.\deE]+)\s*([kKMG]?)(?i:hz|sa?/s|sps)?\s*", text)
    try:
        if match and 0 <= (value := float(match[1]) * FACTORS[match[2]]) < math.inf:
            return value
    except ValueError:
        pass
    raise typer.BadParameter(f"{text!r} is not a frequency; write it as 8000, 13.56e6 or 13.56MHz")


TableFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A scope's export, a plain table or a .npy file.")
]
Rate = Annotated[
    float | None,
    typer.Option(metavar="HZ", parser=hertz, help="Sample rate; else the one in the file."),
]
ColumnName = Annotated[
    str | None,
    typer.Option(metavar="C", help="A name, or a number from 1; else the first signal."),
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
