"""The dynamic figures of a converter, from its record of one tone."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis import windows
from hil.analysis.adc.close import find_close, with_close
from hil.analysis.adc.fit import by_fit
from hil.analysis.adc.flat import CLEAR_FROM_CYCLES, by_flat_window
from hil.analysis.adc.foreign import NOTABLE, powers_of, sort_lines
from hil.analysis.adc.lobes import by_window
from hil.analysis.adc.record import Floats, Powers, alias, check_unclipped, checked_record
from hil.analysis.adc.steady import by_steady_fit, rough_cycles
from hil.analysis.adc.track import track
from hil.analysis.estimate import COVERAGE
from hil.errors import InputError

FEWEST_BINS = 32
LISTED_LINES = 8
FLAT_FROM_POINTS, FLAT_FROM_BINS = 50_000, 16_000  # then it is within 0.03 dB rms of the fit
ROUNDING = 1e-30  # of the tone's power: keeps the figures of a perfect sine finite
FAINT = 0.7  # of the record's swing: below it the tone may not be the largest signal
PROMINENCE = 30  # over the noise in a bin; noise alone reaches about 15
SKIRT, WIDE_SKIRT = 0.02, 0.1  # of the noise
WANDERS = 10  # times the noise: less phase noise may as well be the source's
FEW_CYCLES = 12  # with fewer, following the phase may leave a line of its own
SPOILT = 1.5  # times the noise and distortion
STRAY = 0.005  # of the noise: a line that wanders may show no more than this in one lobe
STRAY_BINS = 15  # of noise: the most that chance puts into one lobe
BLACKMAN_HARRIS_RANGE = 10**6.5  # of tone to noise, up to which its leakage costs under 0.05 dB
HIDDEN_DB = 1.0  # of SFDR: a window that hides less needs no warning
DB = 10 / math.log(10)  # per small relative change of a power
DB_PER_BIT, SINE_DB = 6.02, 1.76


@dataclass(frozen=True)
class Harmonic:
    order: int
    frequency_hz: float  # where it appears, after aliasing
    level_dbc: float


@dataclass(frozen=True)
class ForeignLine:
    """A narrow line that comes from outside the converter, and is left out of its noise."""

    frequency_hz: float  # where it appears, after aliasing
    level_dbc: float
    mains: bool

    def __str__(self) -> str:
        return f"{self.frequency_hz:.5g} Hz{' (mains)' * self.mains} at {self.level_dbc:.1f} dBc"


@dataclass(frozen=True)
class AdcSpectrum:
    """A converter's figures for one record of a sine.

    Uncertainties are statistical, at k = 2: how far another such record would differ.
    """

    sndr_db: float
    snr_db: float
    sfdr_db: float
    thd_db: float  # negative: the harmonics relative to the tone
    enob: float  # of the tone as it is, not scaled to full range
    tone_hz: float
    amplitude: float  # peak, in the unit of the codes
    sndr_uncertainty_db: float
    snr_uncertainty_db: float
    sfdr_uncertainty_db: float
    thd_uncertainty_db: float
    enob_uncertainty: float
    tone_uncertainty_hz: float
    amplitude_uncertainty: float
    spur_hz: float  # the spur that sets the SFDR
    harmonics: tuple[Harmonic, ...]  # those within the band
    warnings: tuple[str, ...]
    rate_hz: float
    _samples: Floats = field(repr=False, compare=False)
    _cosines: windows.Cosines = field(repr=False)
    lines: tuple[ForeignLine, ...] = ()  # strongest first

    @property
    def sndr_with_lines_db(self) -> float:
        return self._with_lines_db(self.sndr_db)

    @property
    def snr_with_lines_db(self) -> float:
        return self._with_lines_db(self.snr_db)

    def _with_lines_db(self, ratio_db: float) -> float:
        levels_db = (-ratio_db, *(line.level_dbc for line in self.lines))
        return -10 * math.log10(sum(10 ** (level_db / 10) for level_db in levels_db))

    @property
    def frequencies_hz(self) -> Floats:
        """The frequencies of `spectrum_dbc`, from the first bin above DC to half the rate."""
        count = len(self._samples)
        return np.arange(1, count // 2 + 1, dtype=np.float64) * (self.rate_hz / count)

    @cached_property
    def spectrum_dbc(self) -> Floats:
        """For a plot: scaled so that a tone's peak, rather than its lobe's sum, gives its level."""
        window = windows.cosine_window(self._cosines, len(self._samples))
        centred = self._samples - np.average(self._samples, weights=window)
        bins = windows.bin_powers(centred, self._cosines)[1:] / window.mean() ** 2
        return np.asarray(10 * np.log10(bins / (self.amplitude**2 / 2) + ROUNDING))


def adc_spectrum(
    codes: ArrayLike, rate_hz: float, band_hz: float | None = None, *, window: str | None = None
) -> AdcSpectrum:
    """SNDR, SNR, SFDR, THD and ENOB from a converter's codes for a sine.

    From just above DC to `band_hz`, or to half the rate. The tone need not be coherent, and a
    free-running clock's phase is followed. Narrow lines that are tied neither to the tone nor to
    the clock are listed, and left out of SNR and SNDR. The SFDR leaves out only the mains.

    Without `window` the figures are free of leakage. Name one ("hamming", "hann",
    "blackman-harris" or "rectangular") to repeat an analysis that used it.
    """
    samples, low, high = checked_record(codes)
    top_bin = band_bins(len(samples), rate_hz, band_hz)
    if window is not None and window not in windows.WINDOWS:
        raise InputError(f"no window is called {window!r}; use {', '.join(windows.WINDOWS)}")
    check_unclipped(samples, low, high)

    powers = _powers(samples, top_bin)
    if powers.tone <= PROMINENCE * max(powers.floor, powers.noise / top_bin):
        raise InputError("no tone stands above the noise in the band; check the input and the band")
    close = None if powers.clear else find_close(samples, powers.cycles)
    if close and close.spurs:
        refitted = _powers(close.without, top_bin)
        # Among crowded harmonics, taking out a spur that is slightly wrong can spoil the fit.
        if refitted.noise + refitted.distortion < SPOILT * (powers.noise + powers.distortion):
            powers = refitted
        else:
            close = close.in_doubt(samples, powers.cycles)
    rest = close.without if close else samples
    faint = 8 * powers.tone < (FAINT * (high - low)) ** 2
    if faint and windows.strongest_cycles(samples) > top_bin:
        advice = "the record's largest tone lies outside the band; check the rate and the band"
        powers = replace(powers, warnings=(*powers.warnings, advice))
    if window is None:
        powers = _undisturbed(powers, rest, top_bin, rate_hz)
    if powers.skirt > WIDE_SKIRT:
        powers = _with_skirt(powers, rest, top_bin)
    if close:
        powers = with_close(powers, close, top_bin, rate_hz / len(samples))
    result = figures(powers, samples, rate_hz, windows.STEEP)
    if window is None:
        return result

    cosines = windows.WINDOWS[window]
    windowed = figures(
        by_window(samples, cosines, top_bin, powers.cycles), samples, rate_hz, cosines
    )
    warnings = result.warnings
    if result.sndr_db - windowed.sndr_db > max(0.1, 1.5 * result.sndr_uncertainty_db):
        warnings += (
            f"leakage of the {window} window limits this result; without a window the SNDR is "
            f"{result.sndr_db:.2f} dB",
        )
    if close and close.spurs and windowed.sfdr_db > result.sfdr_db + HIDDEN_DB:
        warnings += (
            f"the lobes of the {window} window hide a spur from this result; without a window the "
            f"SFDR is {result.sfdr_db:.1f} dB",
        )
    return replace(windowed, warnings=warnings)


def lines_note(found: AdcSpectrum) -> str | None:
    if not found.lines:
        return None
    listed = ", ".join(map(str, found.lines[:LISTED_LINES]))
    more = f" and {rest} weaker" if (rest := len(found.lines[LISTED_LINES:])) else ""
    return (
        f"without lines of {listed}{more}; with them the SNDR is {found.sndr_with_lines_db:.2f} dB"
    )


def _powers(samples: Floats, top_bin: int) -> Powers:
    """By the quickest method that suits the record."""
    long = len(samples) >= FLAT_FROM_POINTS and top_bin >= FLAT_FROM_BINS
    cycles = rough_cycles(samples, top_bin)
    flat_first = long and cycles > CLEAR_FROM_CYCLES
    flat = by_flat_window(samples, top_bin) if flat_first else None
    if flat and flat.clear:
        return flat
    found = by_steady_fit(samples, top_bin, cycles) or flat
    if not found and long and not flat_first:
        found = by_flat_window(samples, top_bin)
    return found or by_fit(samples, top_bin)


def _undisturbed(powers: Powers, samples: Floats, top_bin: int, rate_hz: float) -> Powers:
    """Without the clock's phase noise and the lab's lines. A clean record is spared the work."""
    stray = powers.stray > powers.noise * max(STRAY, STRAY_BINS / top_bin)
    if not (stray or powers.restless or powers.skirt > SKIRT):
        return powers
    try:
        record = track(samples, powers.cycles)
    except InputError:
        advice = "the tone is too near DC or its harmonics for lines or phase noise to be taken out"
        return replace(powers, warnings=(*powers.warnings, advice))
    found = powers_of(record, sort_lines(record, top_bin, rate_hz / len(samples)))
    lines = sum(line.power for line in found.removed)
    wanders = record.clock_bins and record.lead_rad.var() * found.tone > WANDERS * found.noise
    # A shaped noise floor needs a steeper window than this method has.
    if found.noise > powers.noise or not (wanders or lines > NOTABLE * found.noise):
        return powers
    if powers.cycles < FEW_CYCLES and found.spur > 2 * powers.spur:
        return powers
    if powers.spur_bin >= len(samples) // 2 - 1:  # where this method's window may miss it
        found = replace(found, spur=powers.spur, spur_bin=powers.spur_bin)
    warnings = powers.warnings
    if record.clock_bins:
        reach_hz = record.clock_bins * rate_hz / len(samples)
        warnings += (f"the clock wanders, so phase noise within {reach_hz:.3g} Hz is left out",)
    return replace(found, warnings=warnings)


def _with_skirt(powers: Powers, samples: Floats, top_bin: int) -> Powers:
    """The boundary between tone and skirt is a convention, so use the usual window's."""
    warning = "the tone has a wide skirt, as from phase noise, so the figures depend on its width"
    if powers.tone < BLACKMAN_HARRIS_RANGE * powers.noise:
        usual = by_window(samples, windows.WINDOWS["blackman-harris"], top_bin, powers.cycles)
        powers = replace(usual, warnings=powers.warnings)
        warning += "; it is taken as the ±4 bins of a Blackman-Harris window"
    return replace(powers, warnings=(*powers.warnings, warning))


def band_bins(count: int, rate_hz: float, band_hz: float | None) -> int:
    if not 0 < rate_hz < math.inf:
        raise InputError(f"the sample rate must be a positive number, not {rate_hz:g}")
    if band_hz is None:
        return count // 2
    if not 0 < band_hz <= rate_hz / 2 * (1 + 1e-6):  # a rate read from a file is rounded
        raise InputError(
            f"the band must end between 0 and half the rate, {rate_hz / 2:g} Hz, not {band_hz:g} Hz"
        )
    top_bin = min(round(band_hz / rate_hz * count), count // 2)
    if top_bin < FEWEST_BINS:
        raise InputError(
            f"the record is too short for a band of {band_hz:g} Hz; that takes "
            f"{math.ceil(FEWEST_BINS * rate_hz / band_hz)} samples or more"
        )
    return top_bin


def figures(
    powers: Powers, samples: Floats, rate_hz: float, cosines: windows.Cosines
) -> AdcSpectrum:
    count, tone = len(samples), powers.tone
    if tone <= 0:
        raise InputError("this window cannot tell the tone from DC; record more cycles")
    least = ROUNDING * tone
    floor = max(powers.floor, least)
    noise, spur = max(powers.noise, least), max(powers.spur, least)
    distortion = max(powers.distortion, floor)  # less than the noise in a bin cannot be seen
    unwanted = max(powers.noise + powers.distortion, noise)

    def variance(power: float, tones: int = 1) -> float:
        return 2 * power * floor + tones * floor**2

    def ratio_db(power: float) -> float:
        return 10 * math.log10(tone / power)

    def spread_db(power: float, its_variance: float) -> float:
        return COVERAGE * DB * math.sqrt(its_variance / power**2 + variance(tone) / tone**2)

    distortion_variance = variance(distortion, len(powers.harmonics))
    sndr_spread_db = spread_db(unwanted, powers.noise_variance + 2 * distortion * floor)
    bin_hz = rate_hz / count
    return AdcSpectrum(
        sndr_db=ratio_db(unwanted),
        snr_db=ratio_db(noise),
        sfdr_db=ratio_db(spur),
        thd_db=-ratio_db(distortion),
        enob=(ratio_db(unwanted) - SINE_DB) / DB_PER_BIT,
        tone_hz=float(powers.cycles * bin_hz),
        amplitude=math.sqrt(2 * tone),
        sndr_uncertainty_db=sndr_spread_db,
        snr_uncertainty_db=spread_db(noise, powers.noise_variance),
        sfdr_uncertainty_db=spread_db(spur, variance(spur)),
        thd_uncertainty_db=spread_db(distortion, distortion_variance),
        enob_uncertainty=sndr_spread_db / DB_PER_BIT,
        # The Cramér-Rao bound; the floor includes what a window adds.
        tone_uncertainty_hz=float(COVERAGE * bin_hz * math.sqrt(1.5 * floor / tone) / math.pi),
        amplitude_uncertainty=COVERAGE * math.sqrt(floor),
        spur_hz=float(powers.spur_bin * bin_hz),
        harmonics=tuple(
            Harmonic(order, alias(order * powers.cycles, count) * bin_hz, -ratio_db(max(p, floor)))
            for order, p in powers.harmonics.items()
        ),
        warnings=powers.warnings,
        rate_hz=float(rate_hz),
        _samples=samples,
        _cosines=cosines,
        lines=tuple(
            ForeignLine(line.bin * bin_hz, -ratio_db(max(line.power, least)), line.mains)
            for line in sorted(powers.removed, key=lambda line: -line.power)
        ),
    )
