"""An ECG played into sense channel 1, and rebuilt from its edges."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis import vitals
from hil.analysis.estimate import COVERAGE, Estimate
from hil.analysis.likeness import likeness
from hil.analysis.lines import Line
from hil.analysis.noise import density
from hil.analysis.phantom import phantom
from hil.analysis.uncertainty import term
from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import REBUILT_RATE_HZ, Chip, SenseOutput
from hil.chips.pacemaker.file import PacemakerFile
from hil.chips.pacemaker.procedures import sense
from hil.errors import BenchError, ChipError, InputError
from hil.files.physio import read_signal
from hil.procedures.subject import recorded_loop
from hil.results.lines import lines_note
from hil.results.plot import Axis, Plot, Series

Floats = NDArray[np.float64]

GAIN_CODE = 1
HEART_PER_MIN, BREATH_PER_MIN = 75.0, 15.0  # of the synthetic subject
SAME_BEAT_S, SEAM_S = 0.05, 0.25
SHOWN_S = 3.0
QUIET_S, QUIET_BIN_HZ = 2.0, 1.0  # of the record without the ECG, which shows the lab's lines
ABOVE_BAND = 2  # times its top; beyond this there is little but the noise of timing the edges
LEAST_KEPT, MOST_LEFT = 0.7, 0.05  # of the ECG's rms: beside the lines, and of the lines


@dataclass(frozen=True)
class Replay:
    residual: Estimate
    heart_per_min: Estimate
    beat_errors: int  # missed, or added
    plot: Plot


def replay(bench: Bench, chip: Chip) -> Replay:
    """Scored against the record behind the nominal passband, since no channel passes all of it."""
    design = chip.file.sense
    played_v = _played_v(chip.file)
    expected_v = _band_passed(played_v, design.band_hz)
    try:
        played_s = vitals.find_beats(expected_v, REBUILT_RATE_HZ).times_s
    except vitals.NoRhythm as error:
        raise InputError(f"ecg.record: {chip.file.ecg.record}: {error}") from None
    gain, loop_s = 10 ** (design.gains_db[GAIN_CODE] / 20), len(played_v) / REBUILT_RATE_HZ
    top_hz = ABOVE_BAND * design.band_hz[1]
    with sense.running(bench, chip, "sense", 1, GAIN_CODE) as output:
        lines = _lines(output, gain, top_hz)
        with output.path.play("sense_in", played_v, REBUILT_RATE_HZ):
            bench.clock.sleep(sense.SETTLING_S)
            loop_v = output.record(loop_s, 1).volts[: len(played_v)] / gain
    if len(loop_v) < len(played_v):
        raise ChipError("sense channel 1 stopped oscillating during the replay")

    hz = np.arange(len(loop_v) // 2 + 1, dtype=np.float64) / loop_s
    kept = (hz > 0) & (hz < top_hz)
    for line in lines:
        kept &= (hz < line.low_hz) | (hz > line.high_hz)
    wanted_v, loop_v = (np.fft.irfft(np.fft.rfft(v) * kept, len(v)) for v in (expected_v, loop_v))
    left_v2 = sum(_leaked_v2(line, loop_s) for line in lines)
    if wanted_v.std() < LEAST_KEPT * expected_v.std() or left_v2 > MOST_LEFT**2 * wanted_v.var():
        raise BenchError(
            f"interference hides the ECG ({lines_note(lines)}); shield the fixture, shorten its "
            "leads, and switch off supplies and lamps near it"
        )
    score = likeness(wanted_v, loop_v)
    timing_v2 = float(output.timing_floor(hz[kept]).psd.sum()) / loop_s / gain**2
    # Between beats the frequency is steady, so the edges' rounding is too uneven to subtract.
    residual = Estimate(score.residual, 0.0, lines_note(lines)).widened(
        term(sense.TIMING, _effect(score.residual, COVERAGE * timing_v2 / loop_v.var())),
        term("what is left of the lines", _effect(score.residual, left_v2 / loop_v.var())),
    )
    rebuilt_v = score.aligned(loop_v)
    try:
        beats = vitals.find_beats(rebuilt_v, REBUILT_RATE_HZ)
    except vitals.NoRhythm as error:
        raise ChipError(f"in the rebuilt ECG, {error}") from None

    times_s = np.arange(round(SHOWN_S * REBUILT_RATE_HZ)) / REBUILT_RATE_HZ
    series = (
        Series("Played", times_s, played_v[: len(times_s)]),
        Series("Rebuilt", times_s, rebuilt_v[: len(times_s)]),
        Series(
            "Played, behind the nominal passband", times_s, expected_v[: len(times_s)], "dashed"
        ),
    )
    plot = Plot("ecg.replay", "ECG replay", Axis("Time", "s"), Axis("Input", "V"), series)
    missed = _unmatched(played_s, beats.times_s, loop_s)
    added = _unmatched(beats.times_s, played_s, loop_s)
    return Replay(residual, vitals.heart_rate(beats), missed + added, plot)


def _lines(output: SenseOutput, gain: float, top_hz: float) -> tuple[Line, ...]:
    """Found while nothing is played, since a steady heart's harmonics are narrow lines too."""
    quiet = output.record(QUIET_S, 1)
    spectrum = density(quiet.volts / gain, quiet.rate_hz, QUIET_BIN_HZ)
    return spectrum.without_lines().between(0.0, top_hz).lines


def _leaked_v2(line: Line, loop_s: float) -> float:
    """The most that a line which does not fit the loop spreads beyond the bins that are cut."""
    bins = (line.high_hz - line.low_hz) / 2 * loop_s
    return line.rms**2 * 2 / (math.pi**2 * bins)


def _effect(residual: float, share: float) -> float:
    """How much lower the residual would be without this share of the trace's power."""
    return residual - math.sqrt(max(residual**2 - share, 0.0))


def _played_v(file: PacemakerFile) -> Floats:
    """One loop, at the rate of the rebuilt trace."""
    ecg = file.ecg
    if ecg.record is None:
        rates = {"heart_per_min": HEART_PER_MIN, "breath_per_min": BREATH_PER_MIN}
        return ecg.vpp * phantom(REBUILT_RATE_HZ, about_s=ecg.seconds, **rates).ecg
    path = file.origin.path.parent / ecg.record
    return ecg.vpp * recorded_loop(path, read_signal(path), ecg.seconds, REBUILT_RATE_HZ)


def _band_passed(loop: Floats, band_hz: tuple[float, float]) -> Floats:
    """By the second-order band-pass that is 3 dB down at both ends of the band."""
    low_hz, high_hz = band_hz
    s = 1j * np.fft.rfftfreq(len(loop), 1 / REBUILT_RATE_HZ)
    gains = s * (high_hz - low_hz) / (s * s + s * (high_hz - low_hz) + low_hz * high_hz)
    return np.fft.irfft(np.fft.rfft(loop) * gains, len(loop))


def _unmatched(beats_s: Floats, others_s: Floats, loop_s: float) -> int:
    """A beat that the loop's seam cuts may be found or not, so it does not count."""
    whole_s = beats_s[(beats_s > SEAM_S) & (beats_s < loop_s - SEAM_S)]
    return int(np.count_nonzero(np.abs(whole_s[:, None] - others_s).min(axis=1) > SAME_BEAT_S))
