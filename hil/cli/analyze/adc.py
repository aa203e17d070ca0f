from typing import Annotated

import typer

from hil.cli.analyze import _shared as shared
from hil.cli.numbers import hertz, whole


def command(
    file: shared.TableFile,
    rate: shared.Rate = None,
    bits: Annotated[
        int | None,
        typer.Option(
            metavar="N", parser=whole(2, 32), help="Resolution; needed for INL, DNL and dBFS."
        ),
    ] = None,
    band: Annotated[
        float | None,
        typer.Option(metavar="HZ", parser=hertz, help="Top of the band; else rate / 2."),
    ] = None,
    ramp: Annotated[bool, typer.Option("--ramp", help="The input is a ramp or triangle.")] = False,
    window: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="To repeat another analysis: hamming, hann, blackman-harris or rectangular.",
        ),
    ] = None,
    column: shared.ColumnName = None,
    as_json: shared.Json = False,
    plot: shared.PlotFile = None,
) -> None:
    """A converter's SNDR, SFDR and ENOB, or its INL and DNL.

    A sine within the range gives the spectrum. With --bits, a sine or ramp that overdrives both
    ends gives the linearity.
    """
    from hil.captures.adc import analyze_adc

    analysis = analyze_adc(
        file, bits=bits, band_hz=band, ramp=ramp, window=window, column=column, rate_hz=rate
    )
    shared.show(analysis, as_json, plot)
