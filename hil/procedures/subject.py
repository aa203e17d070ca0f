"""What the generator plays in place of an animal: a phantom, or a user's own record."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hil.analysis.phantom import phantom
from hil.bench.schema import Hertz, Seconds, Section
from hil.errors import InputError

if TYPE_CHECKING:
    from hil.files.table import Column

Floats = NDArray[np.float64]

PHANTOM_RATE_HZ = 1000.0


class Record(Section):
    """Any file that `hil analyze vitals` reads, with an ECG and a PPG taken together."""

    file: Path  # from the chip file's folder
    ecg: str = Field(coerce_numbers_to_str=True)  # a column's or signal's name or number
    ppg: str = Field(coerce_numbers_to_str=True)
    rate_hz: Hertz | None = Field(None, gt=0)


class SubjectFile(Section):
    """The section of a chip file that describes the subject to play."""

    seconds: Seconds = Field(10.0, ge=4)
    heart_per_min: float = Field(378.4, ge=30, le=800)
    breath_per_min: float = Field(57.0, gt=0)
    transit_s: Seconds = Field(0.04, gt=0)
    record: Record | None = None  # played instead of a phantom with those rates


@dataclass(frozen=True)
class Subject:
    """One loop. Each signal has a mean of 0, and is 1 from peak to peak."""

    ecg: Floats
    ppg: Floats
    rate_hz: float
    heart_per_min: float
    breath_per_min: float
    transit_s: float

    @property
    def duration_s(self) -> float:
        return len(self.ecg) / self.rate_hz


def subject(file: SubjectFile, folder: Path) -> Subject:
    """Makes the loop that a chip file describes. A record is looked for in `folder`."""
    if file.record:
        return _recorded(file.record, folder / file.record.file, file.seconds)
    made = phantom(
        PHANTOM_RATE_HZ,
        heart_per_min=file.heart_per_min,
        breath_per_min=file.breath_per_min,
        transit_s=file.transit_s,
        about_s=file.seconds,
    )
    rates = made.heart_per_min, made.breath_per_min, made.transit_s
    return Subject(made.ecg, made.ppg, made.rate_hz, *rates)


def recorded_loop(
    path: Path, signal: "Column", seconds: float, rate_hz: float | None = None
) -> Floats:
    """The start of a recorded signal as a seamless loop, with a mean of 0 and 1 from peak to peak.

    It is resampled to `rate_hz`, if that is given. `path` is for messages.
    """
    if signal.rate_hz is None:
        raise InputError(
            f"{path} does not give its sample rate; add a column of times, or the record's rate_hz"
        )
    samples = signal.values[: round(seconds * signal.rate_hz)]
    if not (np.isfinite(samples).all() and np.ptp(samples) > 0):
        raise InputError(f"{path}: its first {seconds:g} s are flat or have gaps; cut them off")
    samples = samples - np.linspace(samples[0], samples[-1], len(samples))  # no step at the seam
    count = round(len(samples) * (rate_hz or signal.rate_hz) / signal.rate_hz)
    loop = np.fft.irfft(np.fft.rfft(samples - samples.mean()), count)
    return np.asarray(loop / np.ptp(loop))


def _recorded(record: Record, path: Path, seconds: float) -> Subject:
    """Its rates are what the same analysis finds in the record itself."""
    from hil.analysis import vitals
    from hil.files.physio import read_signal

    signals = [read_signal(path, name, record.rate_hz) for name in (record.ecg, record.ppg)]
    seconds = min([seconds, *(len(s.values) / s.rate_hz for s in signals if s.rate_hz)])
    ecg = recorded_loop(path, signals[0], seconds)
    rate_hz = signals[0].rate_hz
    assert rate_hz is not None
    # Two rates may round to lengths that differ by a sample, and the loops must stay in step.
    ppg = np.resize(recorded_loop(path, signals[1], seconds, rate_hz), len(ecg))
    try:
        peaks, pulses = vitals.find_beats(ecg, rate_hz), vitals.find_beats(ppg, rate_hz, "ppg")
        rates = (
            vitals.heart_rate(peaks).value,
            vitals.breath_rate(ecg, rate_hz, peaks).value,
            vitals.transit_time(peaks, pulses).value,
        )
    except vitals.NoRhythm as error:
        raise InputError(f"{path}, first {seconds:g} s: {error}; or raise vitals.seconds") from None
    return Subject(ecg, ppg, rate_hz, *rates)
