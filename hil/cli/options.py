"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli.numbers import whole

if TYPE_CHECKING:
    from hil.rig import BenchOptions

DEFAULT_CHIP = "injectable"
DEFAULT_DB = "hil.db"


class Modes(StrEnum):
    AUTO = "auto"
    HARDWARE = "hardware"
    MODEL = "model"
    REHEARSE = "rehearse"


CHIP_HELP = "A chip's name, its folder, or an edited copy of its chip file."
ChipArgument = Annotated[str, typer.Argument(metavar="[CHIP]", help=CHIP_HELP)]
ChipOption = Annotated[str, typer.Option("--chip", metavar="CHIP", help=CHIP_HELP)]
BenchFile = Annotated[
    Path | None,
    typer.Option("--bench", metavar="FILE", help="Bench file; else HIL_BENCH, else ./bench.yaml."),
]
Mode = Annotated[
    Modes,
    typer.Option(
        help="auto falls back to the model if nothing answers; hardware never does. "
        "rehearse runs the model with the bench file's instruments and no others."
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(metavar="N", parser=whole(), help="Model: draw dies and instrument errors."),
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Model: set a parameter.")
]
Defects = Annotated[
    list[str] | None, typer.Option("--defect", metavar="NAME", help="Model: plant a defect.")
]
Only = Annotated[
    list[str] | None, typer.Option(metavar="GROUP", help="Measure only this group; repeatable.")
]
Serial = Annotated[str | None, typer.Option(metavar="SN", help="Serial number of the die.")]
Serials = Annotated[
    str | None, typer.Option(metavar="FILE", help="Serial numbers; - for a barcode scanner.")
]
Full = Annotated[bool, typer.Option("--full", help="Trim: verify every 2 °C.")]
StopOnFail = Annotated[
    bool, typer.Option("--stop-on-fail", help="Screen: leave a die at its first failure.")
]
Mended = Annotated[
    list[int] | None,
    typer.Option(metavar="SOCKET", parser=whole(), help="Put it back into use; repeatable."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show the run's log as it goes.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder for the results; else one in hil-results."),
]
Db = Annotated[
    str, typer.Option(metavar="URL", envvar="HIL_DB", help="The store: a file or a URL.")
]
Operator = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="For the record; else HIL_OPERATOR, else your login."),
]


def bench_options(
    bench: Path | None,
    mode: Modes,
    seed: int | None,
    settings: list[str] | None,
    defects: list[str] | None,
) -> "BenchOptions":
    from hil.rig.options import BenchOptions, parse_settings

    return BenchOptions(bench, mode.value, seed, parse_settings(settings or []), defects or [])
