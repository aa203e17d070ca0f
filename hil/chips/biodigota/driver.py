"""Powers the chip. It has nothing to configure."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import field_validator

from hil.bench.chip_file import ChipFile
from hil.bench.schema import Celsius, Decibels, Hertz, Seconds, Volts
from hil.chips import base

SUPPLY_LIMIT_A = 10e-6


class BiodigotaFile(ChipFile):
    supply_v: Volts
    gain_db: Decibels
    distortion_hz: Hertz
    distortion_peak_v: Volts
    noise_band_hz: tuple[Hertz, Hertz]
    midband_hz: Hertz
    rejection_hz: Hertz
    temperature_c: Celsius
    settling_s: Seconds

    @field_validator("supply_v", "distortion_hz", "distortion_peak_v", "midband_hz", "rejection_hz")
    @classmethod
    def _positive(cls, value: float) -> float:
        if value <= 0:
            raise ValueError("must be above zero")
        return value

    @field_validator("noise_band_hz")
    @classmethod
    def _rising(cls, band_hz: tuple[float, float]) -> tuple[float, float]:
        if not 0.01 <= band_hz[0] < band_hz[1]:
            raise ValueError("give the low end first, at 0.01 Hz or more")
        return band_hz


class Chip(base.Chip):
    File = BiodigotaFile
    file: BiodigotaFile

    @contextmanager
    def powered(self) -> Iterator[None]:
        with self.bench.smu.voltage(self.file.supply_v, limit_a=SUPPLY_LIMIT_A):
            self.bench.clock.sleep(self.file.settling_s)
            yield
