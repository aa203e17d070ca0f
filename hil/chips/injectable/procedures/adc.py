"""The converter's spectrum, through the multiplexer's auxiliary input."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis import windows
from hil.analysis.adc import DB_PER_BIT, AdcSpectrum
from hil.analysis.adc.clock import clock_wander
from hil.analysis.adc.foreign import Sorted, find_lines, powers_of, sort_lines
from hil.analysis.adc.record import HIGHEST_ORDER
from hil.analysis.adc.spectrum import DB, band_bins, figures, lines_note
from hil.analysis.estimate import COVERAGE, Estimate, fraction_db, from_bound
from hil.analysis.uncertainty import Uncertainty, combined, itemised, shared, term
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures.adc_linearity import linearity, linearity_plots
from hil.chips.injectable.procedures.aux_input import PAD, ROUTE, Record, Sine, aux_input, blamed
from hil.errors import BenchError
from hil.procedures import filters
from hil.results.plot import Axis, Mark, Plot, Series
from hil.telemetry.frames import Codes
from hil.telemetry.glitches import STANDS_OUT

__all__ = ["Dynamics", "dynamics", "linearity", "linearity_plots"]

SURVEY_POINTS, LEVEL_POINTS = 1 << 15, 1 << 11
SURVEY_TONE = 2 ** (-1 / 3)  # of the tone: no harmonic of the one falls on a harmonic of the other
CLEAR_HZ = 0.5
TONE_SHIFTS = 1 + 0.004 * np.array([0, 1, -1, 2, -2, 3, -3, 5, -5, 8, -8, 12, -12])
MOST_HIDDEN = 0.3  # of the band, under lines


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
    """`vpp` is taken as a share of the nominal range, and set as that share of the die's own.

    A first record with the tone elsewhere shows the lab's lines, which stay where they are.
    """
    file = chip.file
    share = vpp / file.full_scale_v
    with aux_input(bench, chip) as aux:
        survey = aux.record(Sine(SURVEY_TONE * tone_hz, vpp, file.full_scale_v / 2), SURVEY_POINTS)
        sine = replace(aux.levelled(survey, share), hz=_clear_hz(survey, tone_hz, band_hz))
        record = aux.record(aux.levelled(aux.record(sine, LEVEL_POINTS), share), points)
    third = filters.third_harmonic(bench, ROUTE, PAD, sine.hz, vpp)
    second = filters.source_harmonic(bench, filters.corner_hz(bench, ROUTE, PAD), sine.hz, 2)

    # The chip's clock is an RC oscillator, so its rate is read off the generator's tone.
    parts, bin_hz = record.parts, _bin_hz(record)
    rate_hz = Estimate(bin_hz * parts.count, 0.0).within(
        shared("generator timebase", -from_bound(bench.accuracy.generator.timebase)),
        clock_wander(parts, 1 / bin_hz),
    )
    with blamed():
        band = sort_lines(
            parts, band_bins(parts.count, rate_hz.value, band_hz), bin_hz, survey.parts
        )
    _check_quiet(record, band)

    def spectrum(
        source_third: float, source_second: float = 0.0, each_lsb: float = 0.0
    ) -> AdcSpectrum:
        phasors = parts.phasors.copy()
        phasors[2] += source_second * parts.amplitude * np.exp(1j * np.angle(phasors[2]))
        phasors[3] += source_third * parts.amplitude
        phasors[2:] += each_lsb * np.exp(1j * np.angle(phasors[2:]))
        powers = powers_of(replace(parts, phasors=phasors), band)
        return figures(powers, record.codes.astype(np.float64), rate_hz.value, windows.STEEP)

    found = spectrum(third.value)
    by_filter = [spectrum(third.value + side * third.uncertainty) for side in (1, -1)]
    by_generator = [spectrum(third.value, side * second) for side in (1, -1)]
    level = parts.amplitude / (share * (file.top_code + 1) / 2) - 1
    by_peaks = spectrum(third.value, 0.0, _peaks_lsb(record, band, level, file.top_code))
    noise = _noise_terms(record, band, abs(level) + abs(sine.hz / tone_hz - 1))

    def estimate(name: str, noise_share: float, by_level: float) -> Estimate:
        value = getattr(found, f"{name}_db")
        up_db, down_db = (getattr(each, f"{name}_db") - value for each in by_filter)
        filter_db = math.copysign(max(abs(up_db), abs(down_db)), up_db)
        generator_db = max(abs(getattr(each, f"{name}_db") - value) for each in by_generator)
        uncertainty = combined(
            term("noise in the record", getattr(found, f"{name}_uncertainty_db")),
            itemised(third.uncertainty).times(filter_db / (third.uncertainty or 1.0)),
            term("generator harmonics", generator_db),
            term("steps under the tone's peaks", getattr(by_peaks, f"{name}_db") - value),
            term("tone's level", by_level * fraction_db(level)),
            noise.times(DB * noise_share),
        )
        return Estimate(value, uncertainty, lines_note(found))

    # An error in level moves the tone over the noise, and a harmonic by up to twice as much.
    sndr_db = estimate("sndr", 10 ** ((found.sndr_db - found.snr_db) / 10), 1)
    return Dynamics(
        rate_hz,
        sndr_db,
        estimate("snr", 1, 1),
        estimate("sfdr", 0, 2),
        sndr_db.mapped(found.enob, 1 / DB_PER_BIT),
        record.codes,
        _spectrum_plot(found, band_hz),
    )


def _bin_hz(record: Record) -> float:
    return record.sine.hz / record.parts.cycles


def _clear_hz(survey: Record, tone_hz: float, band_hz: float) -> float:
    """The nearest tone that has no line of the lab on it, nor on one of its harmonics."""
    bin_hz = _bin_hz(survey)
    lines = find_lines(survey.parts, min(round(band_hz / bin_hz), survey.parts.count // 2))[1]
    for hz in tone_hz * TONE_SHIFTS:
        places = hz / bin_hz * np.arange(1, HIGHEST_ORDER + 1)
        if not any(
            (
                np.abs(places - line.frequency_hz) < line.high_hz - line.low_hz + CLEAR_HZ / bin_hz
            ).any()
            for line in lines
        ):
            return float(hz)
    return tone_hz


def _check_quiet(record: Record, band: Sorted) -> None:
    hidden = np.mean(band.bins != record.parts.bins[: len(band.bins)])
    if hidden > MOST_HIDDEN:
        raise BenchError(
            f"the lab's lines hide {hidden:.0%} of the band; shield the lead to {PAD}, and move "
            "switching supplies away from it"
        )


def _peaks_lsb(record: Record, band: Sorted, level: float, top_code: int) -> float:
    """How much a harmonic may differ from that of an exact tone in a quiet lab.

    A sine dwells at its peaks, so where they fall between two codes shows in every low harmonic.
    An error in level or offset moves them, and the lab's lines blur them.
    """
    parts = record.parts
    moved_lsb = abs(level) * parts.amplitude + abs(parts.phasors[0].real - top_code / 2)
    blurred = 1 - math.exp(-2 * np.pi**2 * sum(line.power for line in band.removed))
    return 2 / (np.pi**2 * math.sqrt(parts.amplitude)) * min(blurred + 2 * np.pi * moved_lsb, 1.0)


def _noise_terms(record: Record, band: Sorted, moved: float) -> Uncertainty:
    """As fractions of the noise. `moved` is how far the tone is from its level and frequency."""
    parts, top_bin = record.parts, len(band.bins) - 1
    noise, variance = float(band.bins[1:].sum()), float(parts.bins.sum())
    # Little noise leaves the quantisation error a pattern of harmonics up to an order of 2π times
    # the amplitude. Moving the tone, or dither from a line, moves them in and out of the band.
    dither = sum(math.sqrt(2 * line.power) * line.bin for line in band.removed)
    shift = 2 * np.pi * (parts.amplitude * parts.cycles * moved + dither) / top_bin
    even = np.minimum(parts.bins[1:], STANDS_OUT**2 * noise / top_bin)
    sums = np.cumsum(even)
    unevenness = float(np.std(sums[top_bin:] - sums[:-top_bin])) if top_bin < len(sums) else 0.0
    # A wrong bit stays if it is no larger than what stands out; the lower ones add a third.
    unseen = 4 / 3 * STANDS_OUT**2 * variance * record.capture.bit_errors.rate
    return combined(
        term("quantisation pattern", COVERAGE * unevenness * min(shift, 1.0) / noise),
        term("chip clock's phase noise", 2 * parts.beyond / noise),
        term("bit errors on the data line", unseen * 2 * top_bin / parts.count / noise),
    )


def _spectrum_plot(found: AdcSpectrum, band_hz: float) -> Plot:
    shown = found.frequencies_hz <= band_hz
    series = Series("Measured", found.frequencies_hz[shown], found.spectrum_dbc[shown])
    marks = tuple(Mark(str(h.order), h.frequency_hz, h.level_dbc) for h in found.harmonics)
    marks += tuple(Mark("Lab", line.frequency_hz, line.level_dbc) for line in found.lines)
    axes = Axis("Frequency", "Hz"), Axis("Level", "dBc")
    return Plot("adc.spectrum", "ADC spectrum, with its harmonics", *axes, (series,), marks)
