"""`hil analyze iq`: the uplink in a recording from an SDR."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli.numbers import hertz, whole
from hil.cli.options import DEFAULT_CHIP, ChipOption


def command(
    file: Annotated[Path, typer.Argument(help="SigMF, GNU Radio cf32 or bladeRF SC16 Q11.")],
    rate: Annotated[
        float | None,
        typer.Option(metavar="HZ", parser=hertz, help="Sample rate, unless the file holds it."),
    ] = None,
    samples: Annotated[
        Path | None,
        typer.Option(metavar="OUT.csv", help="Write slot,code; a lost frame has no code."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the spectrum, bits and codes.")
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="sigmf, cf32, sc16q11, csv, ci16, cu8, ..."),
    ] = None,
    channel: Annotated[
        int, typer.Option(metavar="N", parser=whole(), help="Of a file with several.")
    ] = 0,
    chip: ChipOption = DEFAULT_CHIP,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Decode backscatter from recorded IQ."""
    from hil.captures.iq import analyze_iq
    from hil.cli.output import print_measurements

    analysis = analyze_iq(
        file, chip=chip, rate_hz=rate, kind=kind, channel=channel, samples=samples, plot=plot
    )
    print_measurements(analysis.measurements, as_json=as_json)
