"""`hil analyze vitals`: heart rate and breath rate from a recorded ECG or PPG."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hil.cli.analyze import _shared as shared


class Kind(StrEnum):
    ecg = "ecg"
    ppg = "ppg"


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Text, CSV, a WFDB record or an EDF file.")
    ],
    rate: shared.Rate = None,
    signal: Annotated[
        Kind | None,
        typer.Option(case_sensitive=False, help="Else what the column's name says, or ecg."),
    ] = None,
    column: Annotated[
        str | None,
        typer.Option(metavar="C", help="A name, or a number from 1; else the first that fits."),
    ] = None,
    pulse: Annotated[
        str | None,
        typer.Option(metavar="C", help="The column of a PPG beside the ECG, for transit time."),
    ] = None,
    slot: Annotated[
        str | None,
        typer.Option(
            metavar="N", help="Of slot,code rows; --rate is then rows a second, and --pulse a slot."
        ),
    ] = None,
    beats: Annotated[
        Path | None, typer.Option(metavar="OUT.csv", help="Write each beat's time_s.")
    ] = None,
    as_json: shared.Json = False,
    plot: shared.PlotFile = None,
) -> None:
    """Heart rate and breath rate from an ECG or a PPG of any species."""
    from hil.captures.vitals import analyze_vitals

    analysis = analyze_vitals(
        file,
        signal=signal.value if signal else None,
        pulse=pulse,
        slot=slot,
        beats=beats,
        column=column,
        rate_hz=rate,
    )
    shared.show(analysis, as_json, plot)
