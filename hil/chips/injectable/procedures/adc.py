"""The converter, through the multiplexer's auxiliary input."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from hil.analysis.adc import DB_PER_BIT, AdcSpectrum, adc_spectrum
from hil.analysis.estimate import Estimate, fraction_db, from_bound
from hil.analysis.linearity import Linearity, sine_histogram
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.injectable.driver import Chip
from hil.errors import ChipError, InputError
from hil.results.plot import Axis, Mark, Plot, Series
from hil.telemetry.frames import Codes

OVERDRIVE = 1.05
SETTLING_S = 0.1
RATE_POINTS = 1 << 15
GOLDEN = (math.sqrt(5) - 1) / 2  # the number furthest from every simple fraction
# Little noise leaves the quantisation error a pattern of high harmonics. How many of them alias
# into a quarter of the band changes with the tone's exact level, by this much at k = 2.
PATTERN_DB = 0.22
CODE = Axis("Code")


@dataclass(frozen=True)
class Dynamics:
    rate_hz: Estimate
    sndr_db: Estimate
    snr_db: Estimate
    sfdr_db: Estimate
    enob: Estimate
    codes: Codes
    plot: Plot


def dynamics(
    bench: Bench, chip: Chip, tone_hz: float, vpp: float, *, points: int, band_hz: float
) -> Dynamics:
    """The chip's clock is an RC oscillator, so its rate is read off the generator's tone."""
    with _converting(bench, chip, tone_hz, vpp) as path:
        codes = chip.codes(points)
    clock_bound = math.hypot(bench.accuracy.generator.timebase, chip.file.clock_wander)
    with _as_chip_error():
        nominal = adc_spectrum(codes, chip.file.uplink.frame_rate_hz, band_hz)
        clock_ratio = Estimate(tone_hz / nominal.tone_hz, 0.0)
        clock_ratio = clock_ratio.within(nominal.tone_uncertainty_hz / nominal.tone_hz)
        rate_hz = clock_ratio.scaled(nominal.rate_hz).within(from_bound(clock_bound))
        found = adc_spectrum(codes, rate_hz.value, band_hz)

    # An error in level moves the tone over the noise, and a harmonic by up to twice as much.
    level_db = fraction_db(path.drive_accuracy("aux"))
    source = _source_harmonic(path, tone_hz)
    spur, unwanted = 10 ** (-found.sfdr_db / 20), 10 ** (-found.sndr_db / 20)
    note = "; ".join(found.warnings) or None
    sndr_db = Estimate(found.sndr_db, found.sndr_uncertainty_db, note)
    sndr_db = sndr_db.widened(level_db, PATTERN_DB, fraction_db(source * spur / unwanted**2))
    sfdr_db = Estimate(found.sfdr_db, found.sfdr_uncertainty_db)
    return Dynamics(
        rate_hz,
        sndr_db,
        Estimate(found.snr_db, found.snr_uncertainty_db).widened(level_db, PATTERN_DB),
        sfdr_db.widened(2 * level_db, fraction_db(source / spur)),
        Estimate(found.enob, sndr_db.uncertainty / DB_PER_BIT),
        codes,
        _spectrum_plot(found, band_hz),
    )


def linearity(bench: Bench, chip: Chip, near_hz: float, *, points: int) -> Linearity:
    """A first record gives the chip's rate. The tone is then moved so that the samples spread
    evenly over its phases, whatever that rate is."""
    full_scale_v, bits = chip.file.full_scale_v, chip.file.uplink.frame.code_bits
    with _converting(bench, chip, near_hz, full_scale_v / 2), _as_chip_error():
        per_cycle = 1 / adc_spectrum(chip.codes(RATE_POINTS), 1.0).tone_hz
    tone_hz = near_hz * per_cycle / (math.floor(per_cycle) + GOLDEN)
    with _converting(bench, chip, tone_hz, OVERDRIVE * full_scale_v) as path:
        codes = chip.codes(points)
    with _as_chip_error():
        found = sine_histogram(codes, bits)
    # From the line through its ends, a second harmonic bends the sine by twice its own height.
    source_lsb = _source_harmonic(path, tone_hz) * OVERDRIVE * 2**bits
    inl_max, inl_min = found.inl_max.widened(source_lsb), found.inl_min.widened(source_lsb)
    if (
        codes.max() - codes.min() < chip.file.top_code
    ):  # the histogram spans only the codes that occur
        note = f"the sine overdrives it, but it gives only codes {codes.min()} to {codes.max()}"
        found = replace(found, dnl_min=Estimate(-1.0, 0.0, note))
    return replace(found, inl_max=inl_max, inl_min=inl_min)


def linearity_plots(found: Linearity) -> tuple[Plot, Plot]:
    def plot(name: str, title: str, lsb: ArrayLike) -> Plot:
        limits = (f"adc.{name}_max", f"adc.{name}_min")
        series = (Series("Measured", found.codes, lsb),)
        return Plot(f"adc.{name}", title, CODE, Axis(name.upper(), "LSB"), series, limits=limits)

    return (
        plot("inl", "Integral non-linearity", found.inl_lsb),
        plot("dnl", "Differential non-linearity", found.dnl_lsb),
    )


@contextmanager
def _converting(bench: Bench, chip: Chip, tone_hz: float, vpp: float) -> Iterator[Path]:
    middle_v = chip.file.full_scale_v / 2
    with (
        bench.route("adc") as path,
        chip.powered(),
        path.sine("aux", tone_hz, vpp, offset=middle_v),
    ):
        chip.hold("aux")
        bench.clock.sleep(SETTLING_S)
        yield path


@contextmanager
def _as_chip_error() -> Iterator[None]:
    """A record that cannot be analysed comes from the die or the bench, not from the user."""
    try:
        yield
    except InputError as error:
        raise ChipError(str(error)) from None


def _source_harmonic(path: Path, tone_hz: float) -> float:
    """The generator's largest harmonic at the pad, against the tone."""
    drive = path.drive("aux")
    stated = 10 ** (path.bench.accuracy.generator.harmonics_db / 20)
    return stated * drive.gain_at(2 * tone_hz) / drive.gain_at(tone_hz)


def _spectrum_plot(found: AdcSpectrum, band_hz: float) -> Plot:
    shown = found.frequencies_hz <= band_hz
    series = Series("Measured", found.frequencies_hz[shown], found.spectrum_dbc[shown])
    marks = tuple(Mark(str(h.order), h.frequency_hz, h.level_dbc) for h in found.harmonics)
    axes = Axis("Frequency", "Hz"), Axis("Level", "dBc")
    return Plot("adc.spectrum", "ADC spectrum, with its harmonics", *axes, (series,), marks)
