from typing import Annotated

import typer

from hil.cli.analyze import _shared as shared
from hil.cli.numbers import hertz, real


def command(
    file: shared.TableFile,
    gain_db: Annotated[
        float,
        typer.Option(
            metavar="G", parser=real(unit="dB"), help="Gain from the input to the recording, in dB."
        ),
    ],
    band: Annotated[
        tuple[str, str], typer.Option(metavar="LOW HIGH", help="The band to integrate, in Hz.")
    ],
    column: shared.ColumnName = None,
    rate: shared.Rate = None,
    as_json: shared.Json = False,
    plot: shared.PlotFile = None,
) -> None:
    """An amplifier's input-referred noise, from a record of its output."""
    from hil.captures.noise import analyze_noise

    low_hz, high_hz = map(hertz, band)
    analysis = analyze_noise(file, gain_db, (low_hz, high_hz), column=column, rate_hz=rate)
    shared.show(analysis, as_json, plot)
