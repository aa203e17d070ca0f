"""A converter's figures as measurements and plots."""

import math
from pathlib import Path

import numpy as np

from hil.analysis.adc import AdcSpectrum, adc_spectrum
from hil.analysis.adc.record import ClippedError, check_unclipped
from hil.analysis.adc.spectrum import lines_note
from hil.analysis.adc.words import codes_from, is_whole
from hil.analysis.estimate import Estimate, decibels
from hil.analysis.linearity import Linearity, ramp_histogram, sine_histogram
from hil.captures.common import Analysis, Notify, print_note, rate_of, read_table
from hil.errors import InputError
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Mark, Plot, Series

LISTED_CODES = 12
MARKED_DB = 12  # above the median bin; lower harmonics are lost in the noise


def analyze_adc(
    file: Path,
    *,
    bits: int | None = None,
    band_hz: float | None = None,
    ramp: bool = False,
    window: str | None = None,
    column: str | None = None,
    rate_hz: float | None = None,
    notify: Notify = print_note,
) -> Analysis:
    """A converter's spectrum; or, with `bits` and a ramp or overdriving sine, its INL and DNL."""
    if ramp and bits is None:
        raise InputError("--ramp needs the converter's resolution; add --bits N")
    found = read_table(file, column, rate_hz, notify, "codes")
    codes, notes = codes_from(found.values, bits, ramp=ramp)
    for note in notes:
        notify(note)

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
        notify(f"{clipped} to get a spectrum. As it is, it gives INL and DNL")
    if linearity is not None:
        covered = None
        if bits and len(linearity.codes) < 2**bits - 2:
            covered = f"codes {linearity.codes[0]} to {linearity.codes[-1]}"
            notify(
                f"the record covers codes {codes.min():.0f} to {codes.max():.0f} and does not pass "
                f"both ends of {bits} bits, so INL, DNL and missing codes are those of {covered}; "
                "the others are not tested"
            )
        return Analysis(_of_linearity(linearity, covered), lambda: _linearity_plots(linearity))

    spectrum = adc_spectrum(codes, rate_of(found, file), band_hz, window=window)
    for warning in spectrum.warnings:
        notify(warning)
    if removed := lines_note(spectrum):
        notify(f"SNR and SNDR are {removed}")
    unit = found.unit or ("LSB" if is_whole(codes) else "1")
    if bits and unit != "LSB":
        notify("the samples are not codes, so --bits gives no level in dBFS")
    measurements = _of_spectrum(spectrum, unit, bits if unit == "LSB" else None)
    return Analysis(measurements, lambda: [_spectrum_plot(spectrum, band_hz)])


def _of_spectrum(found: AdcSpectrum, unit: str, bits: int | None) -> list[Measurement]:
    measurements = [
        Measurement("adc.sndr", found.sndr_db, "dB", found.sndr_uncertainty_db),
        Measurement("adc.snr", found.snr_db, "dB", found.snr_uncertainty_db),
        Measurement("adc.sfdr", found.sfdr_db, "dB", found.sfdr_uncertainty_db),
        Measurement("adc.thd", found.thd_db, "dB", found.thd_uncertainty_db),
        Measurement("adc.enob", found.enob, "bit", found.enob_uncertainty),
        Measurement("adc.rate", found.rate_hz, "Hz"),
        Measurement("adc.tone", found.tone_hz, "Hz", found.tone_uncertainty_hz),
        Measurement("adc.spur", found.spur_hz, "Hz"),
        Measurement("adc.amplitude", found.amplitude, unit, found.amplitude_uncertainty),
    ]
    if found.lines:
        measurements += [
            Measurement("adc.sndr_with_lines", found.sndr_with_lines_db, "dB"),
            Measurement("adc.snr_with_lines", found.snr_with_lines_db, "dB"),
        ]
    for number, line in enumerate(found.lines, start=1):
        note = "mains" if line.mains else None
        measurements += [
            Measurement(f"adc.line{number}", line.frequency_hz, "Hz", note=note),
            Measurement(f"adc.line{number}_level", line.level_dbc, "dBc"),
        ]
    if bits:
        amplitude = Estimate(found.amplitude, found.amplitude_uncertainty)
        level = decibels(amplitude.scaled(2 ** (1 - bits)))
        measurements.append(Measurement("adc.level", level.value, "dBFS", level.uncertainty))
    return measurements


def _of_linearity(found: Linearity, covered: str | None) -> list[Measurement]:
    extremes = {
        "adc.inl_max": found.inl_max,
        "adc.inl_min": found.inl_min,
        "adc.dnl_max": found.dnl_max,
        "adc.dnl_min": found.dnl_min,
    }
    missing = found.missing_codes
    listed = ", ".join(map(str, missing[:LISTED_CODES])) + ", ..." * (len(missing) > LISTED_CODES)
    return [
        *(
            Measurement(name, e.value, "LSB", e.uncertainty, note=covered)
            for name, e in extremes.items()
        ),
        Measurement("adc.missing_codes", len(missing), "1", note=listed or None),
    ]


def _spectrum_plot(found: AdcSpectrum, band_hz: float | None) -> Plot:
    shown = found.frequencies_hz <= (band_hz or math.inf)
    floor_dbc = float(np.median(found.spectrum_dbc[shown]))
    marks = tuple(
        Mark(f"H{harmonic.order}", harmonic.frequency_hz, harmonic.level_dbc)
        for harmonic in found.harmonics
        if harmonic.level_dbc > floor_dbc + MARKED_DB
    )
    marks += tuple(Mark("Line", line.frequency_hz, line.level_dbc) for line in found.lines)
    # A spur close to the tone lies under its lobe, so only this mark shows it.
    marked = any(abs(mark.x - found.spur_hz) < 2 * found.frequencies_hz[1] for mark in marks)
    if not marked and -found.sfdr_db > floor_dbc + 2 * MARKED_DB:
        marks += (Mark("Spur", found.spur_hz, -found.sfdr_db),)
    return Plot(
        "adc.spectrum",
        f"SNDR {found.sndr_db:.2f} dB, SFDR {found.sfdr_db:.1f} dB, ENOB {found.enob:.2f} bit",
        Axis("Frequency", "Hz"),
        Axis("Level", "dBc"),
        (Series("Spectrum", found.frequencies_hz[shown], found.spectrum_dbc[shown]),),
        marks,
    )


def _linearity_plots(found: Linearity) -> list[Plot]:
    return [
        Plot(
            f"adc.{name.lower()}",
            f"{kind} non-linearity",
            Axis("Code"),
            Axis(name, "LSB"),
            (Series(name, found.codes, lsb),),
        )
        for name, kind, lsb in (
            ("INL", "Integral", found.inl_lsb),
            ("DNL", "Differential", found.dnl_lsb),
        )
    ]
