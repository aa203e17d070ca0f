"""An ECG played into sense channel 1, and rebuilt from its edges."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis import vitals
from hil.analysis.estimate import Estimate
from hil.analysis.likeness import likeness
from hil.analysis.phantom import phantom
from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import REBUILT_RATE_HZ, Chip
from hil.chips.pacemaker.file import PacemakerFile
from hil.chips.pacemaker.procedures import sense
from hil.errors import ChipError, InputError
from hil.files.physio import read_signal
from hil.procedures.subject import recorded_loop
from hil.results.plot import Axis, Plot, Series

Floats = NDArray[np.float64]

GAIN_CODE = 1
HEART_PER_MIN, BREATH_PER_MIN = 75.0, 15.0  # of the synthetic subject
SAME_BEAT_S, SEAM_S = 0.05, 0.25
SHOWN_S = 3.0


@dataclass(frozen=True)
class Replay:
    residual: float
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
    with (
        sense.running(bench, chip, "sense", 1, GAIN_CODE) as output,
        output.path.play("sense_in", played_v, REBUILT_RATE_HZ),
    ):
        bench.clock.sleep(sense.SETTLING_S)
        trace = output.record(len(played_v) / REBUILT_RATE_HZ, 1)
    loop_v = trace.volts[: len(played_v)] / 10 ** (design.gains_db[GAIN_CODE] / 20)
    if len(loop_v) < len(played_v):
        raise ChipError("sense channel 1 stopped oscillating during the replay")
    # Above the passband there is little but the noise of timing the edges.
    loop_v = _cut(loop_v, 3 * design.band_hz[1])
    score = likeness(expected_v, loop_v)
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
    loop_s = len(played_v) / REBUILT_RATE_HZ
    missed = _unmatched(played_s, beats.times_s, loop_s)
    added = _unmatched(beats.times_s, played_s, loop_s)
    return Replay(score.residual, vitals.heart_rate(beats), missed + added, plot)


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


def _cut(loop: Floats, top_hz: float) -> Floats:
    hz = np.fft.rfftfreq(len(loop), 1 / REBUILT_RATE_HZ)
    return np.fft.irfft(np.fft.rfft(loop) * ((hz > 0) & (hz < top_hz)), len(loop))


def _unmatched(beats_s: Floats, others_s: Floats, loop_s: float) -> int:
    """A beat that the loop's seam cuts may be found or not, so it does not count."""
    whole_s = beats_s[(beats_s > SEAM_S) & (beats_s < loop_s - SEAM_S)]
    return int(np.count_nonzero(np.abs(whole_s[:, None] - others_s).min(axis=1) > SAME_BEAT_S))
