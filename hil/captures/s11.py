"""One port of a Touchstone file."""

import cmath
import math
from pathlib import Path

import numpy as np

from hil.captures.common import Analysis, Notify, print_note
from hil.errors import InputError
from hil.files.touchstone import read_touchstone
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Mark, Plot, Series
from hil.results.units import quantity


def reflection_figures(
    reflection: complex, z0_ohm: complex = 50.0, *, power_waves: bool = True
) -> list[Measurement]:
    """Return loss, VSWR, impedance and more. What would be infinite is left out."""
    magnitude, matched = abs(reflection), z0_ohm.conjugate() if power_waves else z0_ohm
    impedance = (matched + z0_ohm * reflection) / (1 - reflection) if reflection != 1 else None
    figures = (
        ("magnitude", magnitude, "1"),
        ("phase", math.degrees(cmath.phase(reflection)), "deg"),
        ("return_loss", -20 * math.log10(magnitude) if magnitude else None, "dB"),
        ("vswr", (1 + magnitude) / (1 - magnitude) if magnitude < 1 else None, "1"),
        ("accepted", 1 - magnitude**2, "1"),
        ("resistance", None if impedance is None else impedance.real, "ohm"),
        ("reactance", None if impedance is None else impedance.imag, "ohm"),
        ("reference", z0_ohm.real, "ohm"),
        ("reference_reactance", z0_ohm.imag or None, "ohm"),
    )
    return [Measurement(f"s11.{name}", v, unit) for name, v, unit in figures if v is not None]


def analyze_s11(
    file: Path, frequency_hz: float, *, port: int = 1, notify: Notify = print_note
) -> Analysis:
    """A port's reflection and impedance at one frequency."""
    network = read_touchstone(file)
    if not 1 <= port <= network.s.shape[1]:
        raise InputError(f"{file} has no port {port}; its last is {network.s.shape[1]}")
    reflection = complex(network.at(frequency_hz)[port - 1, port - 1])
    for note in network.notes:
        notify(f"{file}: {note}")
    if abs(reflection) > 1:
        notify("more comes back than goes in: the port is active, or the calibration is off")

    def plots() -> list[Plot]:
        with np.errstate(divide="ignore"):
            sweep_db = 20 * np.log10(np.abs(network.s[:, port - 1, port - 1]))
            level_db = float(20 * np.log10(abs(reflection)))
        name = f"|S{port}{port}|"
        axes = Axis("Frequency", "Hz"), Axis(name, "dB")
        mark = Mark(f"{level_db:.2f} dB at {quantity(frequency_hz, 'Hz')}", frequency_hz, level_db)
        series = Series(name, network.frequencies_hz, sweep_db)
        return [Plot("s11.sweep", file.name, *axes, (series,), (mark,))]

    frequency = Measurement("s11.frequency", frequency_hz, "Hz")
    reference_ohm = network.reference_at(frequency_hz, port - 1)
    figures = reflection_figures(reflection, reference_ohm, power_waves=network.power_waves)
    return Analysis([frequency, *figures], plots)
