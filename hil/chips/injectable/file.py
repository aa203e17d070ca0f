"""The sections that this chip adds to a chip file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hil.bench.chip_file import ChipFile
from hil.bench.schema import Amps, Celsius, Farads, Fraction, Hertz, Ohms, Seconds, Section, Volts
from hil.procedures.subject import SubjectFile
from hil.telemetry.backscatter import BackscatterLink
from hil.telemetry.frames import FrameFormat
from hil.telemetry.ppm import PpmTiming
from hil.telemetry.registers import RegisterMap

Slot = Literal["ecg", "ppg", "temp", "aux"]
ABOVE_ZERO = Field(gt=0)
SWITCHES = ("ecg_on", "ppg_on", "temp_on", "idac_on", "mux_hold")
SETTINGS = ("mux_slot", "r_pt", "idac", "led_current")  # besides those that index a table


class Downlink(Section):
    period_s: Seconds
    gap_s: Seconds
    zero_at: Fraction
    one_at: Fraction

    @property
    def timing(self) -> PpmTiming:
        return PpmTiming(self.period_s, self.gap_s, self.zero_at, self.one_at)

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        _ = self.timing  # raises if it cannot
        return self


class Uplink(Section):
    bit_rate_hz: Hertz = Field(gt=0)
    subcarrier_hz: Hertz = Field(gt=0)
    mixing: Literal["ook", "xor"]
    frame: FrameFormat
    slots: dict[Slot, int] = Field(min_length=4)
    weakest_db: float = Field(-48.0, lt=0)  # a good die's sideband, against the carrier

    @property
    def frame_rate_hz(self) -> float:
        return self.bit_rate_hz / self.frame.length

    @property
    def link(self) -> BackscatterLink:
        return BackscatterLink(self.frame, self.bit_rate_hz, self.subcarrier_hz, self.mixing)

    @model_validator(mode="after")
    def _a_slot_each(self) -> Self:
        if sorted(self.slots.values()) != list(range(len(self.slots))):
            raise ValueError(f"slots: use each number from 0 to {len(self.slots) - 1} once")
        return self


class Ecg(Section):
    gains_db: tuple[float, ...]  # by code
    bandwidths_hz: tuple[Annotated[Hertz, ABOVE_ZERO], ...]
    settling_s: Seconds = Field(gt=0)


class Ppg(Section):
    times_s: tuple[Annotated[Seconds, ABOVE_ZERO], ...]  # by code
    capacitors_f: tuple[Annotated[Farads, ABOVE_ZERO], ...]
    rates_hz: tuple[Annotated[Hertz, ABOVE_ZERO], ...]
    idac_step_a: Amps = Field(gt=0)
    led_step_a: Amps = Field(gt=0)
    led_sense_ohm: Ohms = Field(gt=0)

    def gain_ohm(self, time_code: int, cap_code: int) -> float:
        return self.times_s[time_code] / self.capacitors_f[cap_code]


class Temp(Section):
    low_c: Celsius
    high_c: Celsius
    trim_c: Celsius
    resolution_c: Celsius = Field(gt=0)
    trim_step_c: Celsius = Field(gt=0)
    sweep_step_c: Celsius = Field(gt=0)
    method: Literal["ramp", "stops"] = "ramp"
    soak_s: Seconds = Field(0.0, ge=0)  # the least at each stop

    @property
    def centre_c(self) -> float:
        return (self.low_c + self.high_c) / 2

    @model_validator(mode="after")
    def _can_be_swept(self) -> Self:
        if self.low_c >= self.high_c:
            raise ValueError(f"low_c ({self.low_c:g}) is not below high_c; correct one of them")
        if self.sweep_step_c >= (span_c := self.high_c - self.low_c):
            raise ValueError(f"sweep_step_c: a fit takes three points; use less than {span_c:g}")
        return self


class Vitals(SubjectFile):
    heart_tolerance: Fraction = Field(gt=0)
    breath_tolerance: Fraction = Field(gt=0)


class InjectableFile(ChipFile):
    carrier_hz: Hertz = Field(gt=0)
    power_up_s: Seconds = Field(ge=0)
    clock_wander: Fraction = Field(ge=0)
    downlink: Downlink
    registers: RegisterMap
    uplink: Uplink
    supply_v: Volts = Field(gt=0)
    full_scale_v: Volts = Field(gt=0)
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
        for register in (*SWITCHES, *SETTINGS, *tables):
            if register not in self.registers.fields:
                raise ValueError(f"registers.fields.{register}: is missing; add it")
        for register, (key, table) in tables.items():
            if len(table) != (count := len(self.registers.codes(register))):
                raise ValueError(f"{key}: give {count} values, one for each code of {register}")
        return self
