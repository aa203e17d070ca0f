import cmath
import math
from pathlib import Path
from typing import Annotated

import typer

from hil.cli.analyze import _shared as shared
from hil.errors import InputError


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A Touchstone file, such as .s1p.")],
    freq: Annotated[
        float, typer.Option(metavar="HZ", parser=shared.hertz, help="Where to read the sweep.")
    ],
    port: Annotated[int, typer.Option(metavar="N", min=1, help="2 reads S22, and so on.")] = 1,
    as_json: shared.Json = False,
    plot: shared.PlotFile = None,
) -> None:
    """A port's reflection and impedance at one frequency."""
    import numpy as np

    from hil.files.touchstone import read_touchstone
    from hil.results.measurement import Measurement
    from hil.results.plot import Axis, Mark, Plot, Series
    from hil.results.units import quantity

    network = read_touchstone(file)
    if port > network.s.shape[1]:
        raise InputError(f"{file} has no port {port}; its last is {network.s.shape[1]}")
    reflection = complex(network.at(freq)[port - 1, port - 1])
    magnitude = abs(reflection)
    level_db = 20 * math.log10(magnitude) if magnitude else -math.inf
    # A perfect match has no return loss, a perfect open no impedance: those are left out.
    impedance = network.z0_ohm * (1 + reflection) / (1 - reflection) if reflection != 1 else None
    figures = (
        ("frequency", freq, "Hz"),
        ("magnitude", magnitude, "1"),
        ("phase", math.degrees(cmath.phase(reflection)), "deg"),
        ("return_loss", -level_db if magnitude else None, "dB"),
        ("vswr", (1 + magnitude) / (1 - magnitude) if magnitude < 1 else None, "1"),
        ("accepted", 1 - magnitude**2, "1"),
        ("resistance", None if impedance is None else impedance.real, "ohm"),
        ("reactance", None if impedance is None else impedance.imag, "ohm"),
        ("reference", network.z0_ohm, "ohm"),
    )
    if magnitude > 1:
        shared.tell(["more comes back than goes in: the port is active, or the calibration is off"])

    def plots() -> list[Plot]:
        with np.errstate(divide="ignore"):
            sweep_db = 20 * np.log10(np.abs(network.s[:, port - 1, port - 1]))
        name = f"|S{port}{port}|"
        axes = Axis("Frequency", "Hz"), Axis(name, "dB")
        mark = Mark(f"{level_db:.2f} dB at {quantity(freq, 'Hz')}", freq, level_db)
        series = Series(name, network.frequencies_hz, sweep_db)
        return [Plot("s11.sweep", file.name, *axes, (series,), (mark,))]

    measurements = [Measurement(f"s11.{n}", v, unit) for n, v, unit in figures if v is not None]
    shared.show(measurements, as_json, plot, plots)
