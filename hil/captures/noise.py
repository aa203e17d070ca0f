"""An amplifier's input-referred noise, from a record of its output."""

from pathlib import Path

from hil.analysis.noise import density
from hil.captures.common import Analysis, Notify, print_note, rate_of, read_table
from hil.errors import InputError
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Plot, Series
from hil.results.units import quantity

BINS_BELOW = 4  # the band starts clear of the window's leakage from DC
BINS_WITHIN = 32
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

    A band that starts at 0 starts at one cycle in the record.
    """
    low_hz, high_hz = band_hz
    if low_hz >= high_hz:
        raise InputError(f"--band {low_hz:g} {high_hz:g}: give the lower frequency first")
    if not abs(gain_db) <= MOST_GAIN_DB:
        raise InputError(f"--gain-db {gain_db:g}: give the gain in dB, such as 60 for 1000 times")
    found = read_table(file, column, rate_hz, notify)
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
    even = values[: len(values) // 2 * 2]  # so that the last bin is at half the rate
    spectrum = density(even, rate_hz, resolution_hz).referred(10 ** (gain_db / 20))
    rms = spectrum.rms(low_hz, high_hz)
    mean = rms.scaled((high_hz - low_hz) ** -0.5)
    measurements = [
        Measurement("noise.rms", rms.value, unit, rms.uncertainty),
        Measurement("noise.density", mean.value, f"{unit}/√Hz", mean.uncertainty),
    ]
    inside = spectrum.between(low_hz, high_hz)
    if len(inside.psd) >= BINS_WITHIN and high_hz >= 10 * low_hz:
        corner = inside.flicker_corner_hz()
        if max(low_hz, 2 * corner.uncertainty) < corner.value < high_hz:
            measurements.append(
                Measurement("noise.flicker_corner", corner.value, "Hz", corner.uncertainty)
            )

    def plots() -> list[Plot]:
        title = f"{quantity(rms.value, unit, rms.uncertainty)} rms in the band"
        axes = Axis("Frequency", "Hz", log=True), Axis("Input noise", f"{unit}/√Hz", log=True)
        series = (
            Series("Record", *spectrum.smoothed()),
            Series("Band, at its mean density", [low_hz, high_hz], 2 * [mean.value], "dashed"),
        )
        return [Plot("noise.density", title, *axes, series)]

    return Analysis(measurements, plots)
