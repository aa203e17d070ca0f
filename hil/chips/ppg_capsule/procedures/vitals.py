"""A rat's pulse under its breathing, from the photodiode's pad through the radio."""

from dataclasses import dataclass

import numpy as np

from hil.analysis import vitals
from hil.analysis.estimate import Estimate
from hil.analysis.phantom import Phantom, phantom
from hil.chips.ppg_capsule.driver import Chip, Floats
from hil.chips.ppg_capsule.file import Vitals
from hil.chips.ppg_capsule.procedures.afe import balance_a
from hil.chips.ppg_capsule.procedures.link import period_numbers
from hil.procedures import timebase
from hil.procedures.blank import Blank, filled
from hil.results.plot import Axis, Plot, Series
from hil.telemetry.fsk import words

PLAYED_HZ = 500.0
SIGNAL_HZ = 6.0  # the paper counts what lies above this as noise
SHOWN_S = 6.0
BLANK_S = 8.0


@dataclass(frozen=True)
class Rates:
    heart_per_min: Estimate
    breath_per_min: Estimate
    snr_db: float
    plot: Plot


def subject(design: Vitals) -> Phantom:
    return phantom(
        PLAYED_HZ,
        heart_per_min=design.heart_per_min,
        breath_per_min=design.breath_per_min,
        artefact=design.artefact,
    )


def rates(chip: Chip) -> Rates:
    """Measure the rates at the highest gain, on the bias that the IDAC's first code cancels."""
    file, played = chip.file, subject(chip.file.vitals)
    code_a = file.supply_v / (1 << file.link.word_bits) / file.gain_ohm(*file.settings[-1])
    with chip.powered() as path:
        bias_a = balance_a(path, chip, file.afe.reference_a).value
        with path.dc("pd_in", bias_a):
            codes, rate_hz = _codes(chip, BLANK_S)
        blank = Blank.of(code_a * codes, rate_hz, file.vitals.swing_a, "A")
        blank.require_clear(played.heart_per_min, played.breath_per_min)
        with path.play("pd_in", bias_a + file.vitals.swing_a * played.ppg, PLAYED_HZ):
            codes, rate_hz = _codes(chip, file.vitals.seconds)
    codes = blank.removed_from(codes, rate_hz)
    with blank.blaming():
        beats = vitals.find_beats(codes, rate_hz, "ppg")
        found = vitals.heart_rate(beats), vitals.breath_rate(codes, rate_hz, beats)
    heart, breath = (
        blank.noted(rate.within(timebase.replayed(chip.bench.accuracy))) for rate in found
    )

    filtered = _below(filled(codes), rate_hz, SIGNAL_HZ)
    snr_db = float(10 * np.log10(filtered.var() / np.nanvar(codes - filtered)))
    times_s = np.arange(round(SHOWN_S * rate_hz)) / rate_hz
    beats_s = beats.times_s[beats.times_s < SHOWN_S]
    series = (
        Series("Received", times_s, codes[: len(times_s)]),
        Series(f"Below {SIGNAL_HZ:g} Hz", times_s, filtered[: len(times_s)]),
        Series("Beats", beats_s, np.interp(beats_s, times_s, filtered[: len(times_s)]), "points"),
    )
    title = "Pulse under breathing"
    plot = Plot("vitals.ppg", title, Axis("Time", "s"), Axis("Code", "LSB"), series)
    return Rates(heart, breath, snr_db, plot)


def _codes(chip: Chip, seconds: float) -> tuple[Floats, float]:
    """A code for each period, NaN where its burst was lost, and their rate."""
    heard = chip.listen(seconds)
    numbers = period_numbers(heard)
    codes = np.full(int(numbers[-1]) + 1, np.nan)
    codes[numbers.astype(np.int64)] = words(heard.levels_hz, chip.file.link.fsk)
    return codes, float(numbers[-1] / np.ptp(heard.starts_s))


def _below(samples: Floats, rate_hz: float, corner_hz: float) -> Floats:
    spectrum = np.fft.rfft(samples)
    spectrum[np.fft.rfftfreq(len(samples), 1 / rate_hz) > corner_hz] = 0
    return np.fft.irfft(spectrum, len(samples))
