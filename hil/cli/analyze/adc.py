from typing import Annotated

import typer

from hil.cli.analyze import _shared as shared
from hil.errors import InputError


def command(
    file: shared.TableFile,
    rate: shared.Rate = None,
    bits: Annotated[
        int | None,
        typer.Option(metavar="N", min=2, max=32, help="Resolution; needed for INL, DNL and dBFS."),
    ] = None,
    band: Annotated[
        float | None,
        typer.Option(metavar="HZ", parser=shared.hertz, help="Top of the band; else rate / 2."),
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
    from hil.analysis.adc import adc_spectrum
    from hil.analysis.adc.record import ClippedError, check_unclipped
    from hil.analysis.adc.words import codes_from, is_whole
    from hil.analysis.linearity import ramp_histogram, sine_histogram
    from hil.cli.analyze import _adc_results as results

    if ramp and bits is None:
        raise InputError("--ramp needs the converter's resolution; add --bits N")
    found = shared.load(file, column, rate)
    codes, notes = codes_from(found.values, bits, ramp=ramp)
    shared.tell(notes)

    linearity = ramp_histogram(codes, bits) if ramp and bits else None
    try:
        if linearity is None:
            check_unclipped(codes, codes.min(), codes.max())
    except ClippedError as clipped:
        if bits is None:
            raise InputError(f"{clipped}, or add --bits N for INL and DNL") from None
        try:
            linearity = sine_histogram(codes, bits)
        except InputError as error:
            raise InputError(f"{clipped}. Nor does it give INL and DNL: {error}") from None
        shared.tell([f"{clipped} to get a spectrum. As it is, it gives INL and DNL"])
    if linearity is not None:
        measurements = results.of_linearity(linearity)
        shared.show(measurements, as_json, plot, lambda: results.linearity_plots(linearity))
        return

    spectrum = adc_spectrum(codes, shared.rate_of(found, file), band, window=window)
    shared.tell(spectrum.warnings)
    unit = found.unit or ("LSB" if is_whole(codes) else "1")
    if bits and unit != "LSB":
        shared.tell(["the samples are not codes, so --bits gives no level in dBFS"])
    measurements = results.of_spectrum(spectrum, unit, bits if unit == "LSB" else None)
    shared.show(measurements, as_json, plot, lambda: [results.spectrum_plot(spectrum, band)])
