"""Beats from samples, or the reason that there are none."""

import numpy as np
from numpy.typing import ArrayLike

from hil.analysis.vitals.beats import (
    FASTEST_HZ,
    FEWEST_BEATS,
    SLOWEST_HZ,
    Beats,
    Detections,
    NoRhythm,
    Signal,
)
from hil.analysis.vitals.ecg import find_r_peaks
from hil.analysis.vitals.ppg import find_pulses
from hil.analysis.vitals.series import running_median, spread
from hil.analysis.vitals.trace import Trace
from hil.errors import InputError

DETECTORS = {"ecg": find_r_peaks, "ppg": find_pulses}
LOWEST_RATE_HZ = {"ecg": 40.0, "ppg": 10.0}  # for a human at rest
SHORTEST_S = 2.0
MIN_AMPLITUDE = 1e-4  # of the samples' range; below it lie rounding and leakage
HUM_RESIDUE = 0.03  # of the hum; what its removal leaves can repeat once a second
CONVINCING_FRACTION = 0.3  # of the candidates must be convincing,
CONVINCING_COUNT = 60  # or this many, however long the record
TONE_RESIDUE = 0.005  # of a sine's power; a pulse has several times this in its harmonics alone
TONE_BEATS = 32
MIN_HEIGHT_LSB = 1.5  # converter steps; a smaller beat may be only the LSB toggling


def find_beats(samples: ArrayLike, rate_hz: float, signal: Signal = "ecg") -> Beats:
    """The beats of a heart at 30 to 800 a minute, in any unit and polarity. NaN marks a gap.

    Stretches without a rhythm yield no beats. Raises NoRhythm if no stretch has a rhythm.
    """
    if signal not in DETECTORS:
        raise InputError(f"the signal must be ecg or ppg, not {signal!r}")
    trace = Trace(samples, rate_hz)
    if rate_hz < LOWEST_RATE_HZ[signal]:
        raise InputError(
            f"{rate_hz:g} S/s is too slow for the {signal.upper()}, which needs at least"
            f" {LOWEST_RATE_HZ[signal]:g} S/s; check the sample rate"
        )
    if trace.present_s < SHORTEST_S:
        raise NoRhythm(
            f"no rhythm: there are only {trace.present_s:.2g} s of samples; record at least"
            f" {SHORTEST_S:g} s and {FEWEST_BEATS} beats"
        )
    if not trace.range:
        raise NoRhythm("no rhythm: every sample has the same value; check the sensor")
    found = DETECTORS[signal](trace)
    beats = _confirmed(trace, found) if found else None
    if not beats:
        raise NoRhythm(
            f"no rhythm: nothing in {trace.duration_s:.4g} s of {signal.upper()} repeats like a"
            " heartbeat at 30 to 800 a minute; check the sensor, the sample rate and the kind"
            " of signal"
        )
    if _is_tone(trace, float(np.nanmedian(beats.intervals_s))):
        raise NoRhythm("no rhythm: the signal is a pure sine; check the sensor and its shielding")
    return beats


def _is_tone(trace: Trace, beat_s: float) -> bool:
    """Whether one spectral line is all there is above the baseline, in the longest whole run."""
    edges = np.concatenate([[-1], trace.missing, [len(trace.values)]])
    run = np.argmax(np.diff(edges))
    values = trace.values[edges[run] + 1 : edges[run + 1]]
    values = values[: round(TONE_BEATS * beat_s * trace.rate_hz)]
    spare_bits = max(0, len(values).bit_length() - 4)
    values = values[: len(values) >> spare_bits << spare_bits]  # a length that transforms quickly
    beats = len(values) / trace.rate_hz / beat_s
    if beats < FEWEST_BEATS - 1:
        return False
    power = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)))) ** 2
    lowest = max(1, int(beats / 2))
    top = lowest + int(np.argmax(power[lowest:]))
    rest = power[lowest : max(0, top - 2)].sum() + power[top + 3 :].sum()
    return bool(top > 0.75 * beats and rest < TONE_RESIDUE * power[lowest:].sum())


def _confirmed(trace: Trace, found: Detections) -> Beats | None:
    times_s = found.times_s
    usual_s = running_median(np.diff(times_s, append=2 * times_s[-1] - times_s[-2]), 15)
    reach_s = usual_s / 20 + 1 / trace.rate_hz
    seen = trace.missing_s(times_s - reach_s, times_s + reach_s) < reach_s
    seen &= (times_s >= 0) & (times_s < trace.duration_s) & (np.diff(times_s, prepend=-1) > 0)
    seen &= found.amplitudes > max(MIN_AMPLITUDE, HUM_RESIDUE * trace.hum)
    if np.sum(seen & found.convincing) < max(
        FEWEST_BEATS, min(CONVINCING_FRACTION * seen.sum(), CONVINCING_COUNT)
    ):
        return None

    kept = np.flatnonzero(seen & found.credible)
    times_s = times_s[kept]
    intervals_s = np.diff(times_s)
    missing_s = trace.missing_s(times_s[:-1], times_s[1:])
    usual_s = usual_s[kept[:-1]]
    lost = (np.diff(kept) > 1) | (missing_s > usual_s / 2) | (intervals_s > 2 / SLOWEST_HZ)
    lost |= (missing_s > 0) & (intervals_s > 1.5 * usual_s)
    if np.sum(~lost) < FEWEST_BEATS - 1:
        return None
    if not SLOWEST_HZ <= 1 / np.median(intervals_s[~lost]) <= FASTEST_HZ:
        return None
    height = np.median(found.amplitudes[kept])
    square_wave = height > 0.5 and spread(np.log(intervals_s)) < 0.1
    if height < MIN_HEIGHT_LSB * trace.resolution and not square_wave:
        return None
    intervals_s[lost] = np.nan
    amplitudes = found.amplitudes[kept] * trace.range
    return Beats(times_s, amplitudes, intervals_s, found.sure[kept], found.polarity, found.timing_s)
