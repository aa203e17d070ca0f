"""The sections that this chip adds to a chip file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from hil.bench.chip_file import ChipFile
from hil.bench.schema import Amps, Celsius, Farads, Fraction, Hertz, Ohms, Seconds, Section, Volts
from hil.procedures.subject import SubjectFile
from hil.telemetry.backscatter import BackscatterLink
from hil.telemetry.frames import FrameFormat
from hil.telemetry.ppm import PpmTiming
from hil.telemetry.registers import RegisterMap

Slot = Literal["ecg", "ppg", "temp", "aux"]


class Downlink(Section):
    period_s: Seconds
    gap_s: Seconds
    zero_at: Fraction
    one_at: Fraction

    @property
    def timing(self) -> PpmTiming:
        return PpmTiming(self.period_s, self.gap_s, self.zero_at, self.one_at)


class Uplink(Section):
    bit_rate_hz: Hertz = Field(gt=0)
    subcarrier_hz: Hertz = Field(gt=0)
    mixing: Literal["ook", "xor"]
    frame: FrameFormat
    slots: dict[Slot, int] = Field(min_length=4)

    @property
    def frame_rate_hz(self) -> float:
        return self.bit_rate_hz / self.frame.length

    @property
    def link(self) -> BackscatterLink:
        return BackscatterLink(self.frame, self.bit_rate_hz, self.subcarrier_hz, self.mixing)


class Ecg(Section):
    gains_db: tuple[float, ...]  # by code
    bandwidths_hz: tuple[Hertz, ...]
    settling_s: Seconds


class Ppg(Section):
    times_s: tuple[Seconds, ...]  # by code
    capacitors_f: tuple[Farads, ...]
    rates_hz: tuple[Hertz, ...]
    idac_step_a: Amps
    led_step_a: Amps
    led_sense_ohm: Ohms

    def gain_ohm(self, time_code: int, cap_code: int) -> float:
        return self.times_s[time_code] / self.capacitors_f[cap_code]


class Temp(Section):
    low_c: Celsius
    high_c: Celsius
    trim_c: Celsius
    resolution_c: Celsius = Field(gt=0)
    trim_step_c: Celsius
    sweep_step_c: Celsius = Field(gt=0)

    @property
    def centre_c(self) -> float:
        return (self.low_c + self.high_c) / 2


class Vitals(SubjectFile):
    heart_tolerance: Fraction = Field(gt=0)
    breath_tolerance: Fraction = Field(gt=0)


class InjectableFile(ChipFile):
    carrier_hz: Hertz
    power_up_s: Seconds
    clock_wander: Fraction = Field(ge=0)
    downlink: Downlink
    registers: RegisterMap
    uplink: Uplink
    supply_v: Volts
    full_scale_v: Volts
    ecg: Ecg
    ppg: Ppg
    temp: Temp
    vitals: Vitals

    @property
    def top_code(self) -> int:
        return (1 << self.uplink.frame.code_bits) - 1

    @model_validator(mode="after")
    def _a_value_for_each_code(self) -> Self:
        tables = {
            "ecg_gain": ("ecg.gains_db", self.ecg.gains_db),
            "ecg_bandwidth": ("ecg.bandwidths_hz", self.ecg.bandwidths_hz),
            "ppg_time": ("ppg.times_s", self.ppg.times_s),
            "ppg_cap": ("ppg.capacitors_f", self.ppg.capacitors_f),
            "ppg_rate": ("ppg.rates_hz", self.ppg.rates_hz),
        }
        for register, (key, table) in tables.items():
            if register not in self.registers.fields:
                raise ValueError(f"registers.fields.{register}: is missing; add it")
            if len(table) != (count := len(self.registers.codes(register))):
                raise ValueError(f"{key}: give {count} values, one for each code of {register}")
        return self
