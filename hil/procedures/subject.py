"""What the generator plays in place of an animal: a phantom, or a user's own record."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hil.analysis import vitals
from hil.analysis.phantom import phantom
from hil.bench.schema import Hertz, Seconds, Section
from hil.errors import InputError

PHANTOM_RATE_HZ = 1000.0


class Record(Section):
    """Any file that `hil analyze vitals` reads, with an ECG and a PPG taken together."""

    file: Path  # from the chip file's folder
    ecg: str = Field(coerce_numbers_to_str=True)  # a column's or signal's name or number
    ppg: str = Field(coerce_numbers_to_str=True)
    rate_hz: Hertz | None = Field(None, gt=0)


class SubjectFile(Section):
    seconds: Seconds = Field(10.0, ge=4)
    heart_per_min: float = Field(378.4, ge=30, le=800)
    breath_per_min: float = Field(57.0, gt=0)
    transit_s: Seconds = Field(0.04, gt=0)
    record: Record | None = None  # played instead of a phantom with those rates


@dataclass(frozen=True)
class Subject:
    """One loop. Each signal has a mean of 0, and is 1 from peak to peak."""

    ecg: NDArray[np.float64]
    ppg: NDArray[np.float64]
    rate_hz: float
    heart_per_min: float
    breath_per_min: float
    transit_s: float

    @property
    def duration_s(self) -> float:
        return len(self.ecg) / self.rate_hz


def subject(file: SubjectFile, folder: Path) -> Subject:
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


def _recorded(record: Record, path: Path, seconds: float) -> Subject:
    """Its rates are what the same analysis finds in the record itself."""
    from hil.files.physio import read_signal

    ecg, ppg = (read_signal(path, name, record.rate_hz) for name in (record.ecg, record.ppg))
    if not (ecg.rate_hz and ppg.rate_hz):
        raise InputError(f"{path} does not give its sample rate; add rate_hz to the record")
    rate_hz = ecg.rate_hz
    times_s = np.arange(min(len(ecg.values), round(seconds * rate_hz))) / rate_hz
    waves = [
        np.interp(times_s, np.arange(len(values)) / own_hz, values)
        for values, own_hz in ((ecg.values, ecg.rate_hz), (ppg.values, ppg.rate_hz))
    ]
    if not np.isfinite(waves).all():
        raise InputError(f"{path}: its first {seconds:g} s have a gap, which cannot be played")
    try:
        peaks, pulses = (
            vitals.find_beats(waves[0], rate_hz),
            vitals.find_beats(waves[1], rate_hz, "ppg"),
        )
        rates = (
            vitals.heart_rate(peaks).value,
            vitals.breath_rate(waves[0], rate_hz, peaks).value,
            vitals.transit_time(peaks, pulses).value,
        )
    except vitals.NoRhythm as error:
        raise InputError(f"{path}, first {seconds:g} s: {error}; or raise vitals.seconds") from None
    played_ecg, played_ppg = ((wave - wave.mean()) / np.ptp(wave) for wave in waves)
    return Subject(played_ecg, played_ppg, rate_hz, *rates)
