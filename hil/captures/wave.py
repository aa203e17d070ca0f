"""A waveform's levels and times."""

from pathlib import Path

import numpy as np

from hil.analysis.wave import timing
from hil.captures.common import Analysis, Notify, print_note, read_table
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Plot, Series


def analyze_wave(
    file: Path,
    *,
    column: str | None = None,
    rate_hz: float | None = None,
    notify: Notify = print_note,
) -> Analysis:
    """A waveform's levels; and, if its sample rate is known, its frequency and edges."""
    found = read_table(file, column, rate_hz, notify, "waveform")
    values, rate_hz, unit = found.values, found.rate_hz, found.unit or "1"
    measurements = [Measurement("wave.points", len(values), "1")]
    if rate_hz:
        measurements += [
            Measurement("wave.rate", rate_hz, "Hz"),
            Measurement("wave.duration", len(values) / rate_hz, "s"),
        ]
    else:
        notify(f"{file} does not give its sample rate; add --rate HZ for times")
    low, high = found.extremes or (values.min(), values.max())
    levels = {
        "vpp": high - low,
        "min": low,
        "max": high,
        "mean": values.mean(),
        "rms": np.sqrt(values @ values / len(values)),
        "ac_rms": values.std(),
    }
    measurements += [Measurement(f"wave.{name}", float(v), unit) for name, v in levels.items()]
    if rate_hz:
        times = timing(values, rate_hz)
        candidates = (
            Measurement("wave.frequency", times.frequency_hz, "Hz", times.frequency_uncertainty_hz),
            Measurement("wave.duty", times.duty, "1"),
            Measurement("wave.rise_time", times.rise_s, "s"),
            Measurement("wave.fall_time", times.fall_s, "s"),
        )
        measurements += [m for m in candidates if m.value is not None]

    def plots() -> list[Plot]:
        x = found.start_s + np.arange(len(values)) / (rate_hz or 1)
        x_axis = Axis("Time", "s") if rate_hz else Axis("Sample")
        series = (Series(found.name, x, values),)
        y_axis = Axis({"V": "Voltage", "A": "Current"}.get(unit, "Value"), unit)
        return [Plot("wave.trace", f"{file.name}: {found.name}", x_axis, y_axis, series)]

    return Analysis(measurements, plots)
