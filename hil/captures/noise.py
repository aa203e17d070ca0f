"""An amplifier's input-referred noise, from a record of its output."""

import math
from dataclasses import replace
from pathlib import Path

from hil.analysis.estimate import Estimate
from hil.analysis.lines import COARSEST_HZ, MOST_HIDDEN
from hil.analysis.noise import density
from hil.captures.common import Analysis, Notify, print_note, rate_of, read_table
from hil.errors import InputError
from hil.results.lines import line_marks, lines_note
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Plot, Series
from hil.results.units import quantity

BINS_BELOW = 4  # the band starts clear of the window's leakage from DC
BINS_WITHIN = 32
LEAST_SEGMENTS = 4
MOST_GAIN_DB = 300


def analyze_noise(
    file: Path,
    gain_db: float,
    band_hz: tuple[float, float],
    *,
    column: str | None = None,
    rate_hz: float | None = None,
    notify: Notify = print_note,
) -> Analysis:
    """The rms noise and mean density in a band, and the flicker corner if it lies within.

    Narrow lines are taken out and named; `noise.rms_with_lines` then has the rms as recorded.
    A band that starts at 0 starts at one cycle in the record.
    """
    low_hz, high_hz = band_hz
    if low_hz >= high_hz:
        raise InputError(f"--band {low_hz:g} {high_hz:g}: give the lower frequency first")
    if not abs(gain_db) <= MOST_GAIN_DB:
        raise InputError(f"--gain-db {gain_db:g}: give the gain in dB, such as 60 for 1000 times")
    found = read_table(file, column, rate_hz, notify, "noise")
    values, rate_hz, unit = found.values, rate_of(found, file), found.unit or "V"
    if values.min() == values.max():
        raise InputError(f"{file} is constant at {values[0]:g}; record on a finer range")
    lowest_hz = rate_hz / len(values)
    if not low_hz:
        low_hz = lowest_hz
        notify(f"the band starts at {quantity(low_hz, 'Hz')}, one cycle in the record")
    if not lowest_hz * (1 - 1e-6) <= low_hz < high_hz <= rate_hz / 2 * (1 + 1e-6):
        raise InputError(
            f"{file} covers {quantity(lowest_hz, 'Hz')} to {quantity(rate_hz / 2, 'Hz')}, not the "
            "whole band; narrow the band, or record for longer or faster"
        )

    resolution_hz = min(low_hz / BINS_BELOW, (high_hz - low_hz) / BINS_WITHIN)
    # Finer where the record is long enough, so that the harmonics of the mains stand apart.
    resolution_hz = min(resolution_hz, max(COARSEST_HZ, LEAST_SEGMENTS * lowest_hz))
    even = values[: len(values) // 2 * 2]  # so that the last bin is at half the rate
    recorded = density(even, rate_hz, resolution_hz).referred(10 ** (gain_db / 20))
    spectrum = recorded.without_lines()
    if (hidden := spectrum.hidden(low_hz, high_hz)) > MOST_HIDDEN:
        notify(f"lines hide {hidden:.0%} of the band, so they are left in; record for longer")
        spectrum = recorded
    inside = spectrum.between(low_hz, high_hz)
    rms = replace(spectrum.rms(low_hz, high_hz), note=lines_note(inside.lines, unit))
    mean = replace(rms, note=None).scaled((high_hz - low_hz) ** -0.5)
    measurements = [
        _measurement("noise.rms", rms, unit),
        _measurement("noise.density", mean, f"{unit}/√Hz"),
    ]
    if inside.lines:
        # A line does not scatter as noise does: only the noise, and its product with them, do.
        whole = recorded.rms(low_hz, high_hz).value
        with_lines = rms.mapped(whole, math.sqrt(max(2 - (rms.value / whole) ** 2, 1.0)))
        measurements.append(
            _measurement("noise.rms_with_lines", replace(with_lines, note=None), unit)
        )
    if len(inside.psd) >= BINS_WITHIN and high_hz >= 10 * low_hz:
        corner = inside.flicker_corner_hz()
        if max(low_hz, 2 * corner.uncertainty) < corner.value < high_hz:
            measurements.append(_measurement("noise.flicker_corner", corner, "Hz"))

    def plots() -> list[Plot]:
        title = f"{quantity(rms.value, unit, rms.uncertainty)} rms in the band"
        axes = Axis("Frequency", "Hz", log=True), Axis("Input noise", f"{unit}/√Hz", log=True)
        series = (
            Series("Record", *spectrum.smoothed()),
            Series("Band, at its mean density", [low_hz, high_hz], 2 * [mean.value], "dashed"),
        )
        return [Plot("noise.density", title, *axes, series, line_marks(inside, unit))]

    return Analysis(measurements, plots)


def _measurement(name: str, found: Estimate, unit: str) -> Measurement:
    return Measurement(
        name, found.value, unit, float(found.uncertainty), note=found.note, budget=found.budget
    )
