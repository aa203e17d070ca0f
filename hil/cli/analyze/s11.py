from pathlib import Path
from typing import Annotated

import typer

from hil.cli.analyze import _shared as shared
from hil.cli.numbers import hertz, whole


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A Touchstone file, such as .s1p.")],
    freq: Annotated[
        float, typer.Option(metavar="HZ", parser=hertz, help="Where to read the sweep.")
    ],
    port: Annotated[
        int, typer.Option(metavar="N", parser=whole(1), help="2 reads S22, and so on.")
    ] = 1,
    as_json: shared.Json = False,
    plot: shared.PlotFile = None,
) -> None:
    """A port's reflection and impedance at one frequency."""
    from hil.captures.s11 import analyze_s11

    analysis = analyze_s11(file, freq, port=port)
    shared.show(analysis, as_json, plot)
