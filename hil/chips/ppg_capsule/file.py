"""The sections that this chip adds to a chip file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hil.bench.chip_file import ChipFile
from hil.bench.schema import Amps, Farads, Hertz, Ohms, Seconds, Section, Volts
from hil.telemetry.fsk import IDLE_BITS, FskLink
from hil.telemetry.registers import RegisterMap

POSITIVE = Field(gt=0)


class Afe(Section):
    feedback_ohm: tuple[Annotated[Ohms, POSITIVE], ...]  # by code
    capacitors_f: tuple[Annotated[Farads, POSITIVE], ...]
    integrator_ohm: Ohms = Field(gt=0)
    reference_a: Amps = Field(gt=0)
    idac_multiples: tuple[Annotated[float, POSITIVE], ...]
    noise_band_hz: tuple[Hertz, Hertz]

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if not 0.01 <= self.noise_band_hz[0] < self.noise_band_hz[1]:
            raise ValueError("noise_band_hz: give the low end first, at 0.01 Hz or more")
        return self


class Timing(Section):
    reset_s: Seconds = Field(gt=0)
    integration_s: Seconds = Field(gt=0)
    period_s: Seconds = Field(gt=0)


class Link(Section):
    carrier_hz: Hertz = Field(gt=0)
    deviation_hz: Hertz
    baud_hz: Hertz
    header: str
    word_bits: int
    radio_rate_hz: Hertz

    @property
    def fsk(self) -> FskLink:
        return FskLink(self.baud_hz, self.deviation_hz, self.header, self.word_bits)


class Vitals(Section):
    heart_per_min: float = Field(ge=30, le=800)
    breath_per_min: float = Field(gt=0)
    artefact: float = Field(ge=0)
    swing_a: Amps = Field(gt=0)
    seconds: Seconds = Field(ge=10)


class CapsuleFile(ChipFile):
    registers: RegisterMap
    supply_v: Volts = Field(gt=0)
    afe: Afe
    timing: Timing
    link: Link
    vitals: Vitals

    def gain_ohm(self, resistor: int, capacitor: int) -> float:
        """The designed gain, T_int·R_f / (R_int·C_int)."""
        afe = self.afe
        volts_per_volt = (
            self.timing.integration_s / afe.integrator_ohm / afe.capacitors_f[capacitor]
        )
        return afe.feedback_ohm[resistor] * volts_per_volt

    @property
    def settings(self) -> list[tuple[int, int]]:
        """Every pair of resistor and capacitor codes, from the lowest gain to the highest."""
        codes = self.registers.codes
        pairs = [(r, c) for r in codes("resistor") for c in codes("capacitor")]
        return sorted(pairs, key=lambda pair: self.gain_ohm(*pair))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for register in "resistor", "capacitor", "idac", "external_ref":
            if register not in self.registers.fields:
                raise ValueError(f"registers.fields.{register}: is missing; add it")
        tables = {"resistor": "feedback_ohm", "capacitor": "capacitors_f", "idac": "idac_multiples"}
        for register, key in tables.items():
            if len(getattr(self.afe, key)) != (count := len(self.registers.codes(register))):
                raise ValueError(f"afe.{key}: give {count} values, one for each code of {register}")
        fsk = self.link.fsk
        fsk.decimation(self.link.radio_rate_hz)
        if (fsk.length + IDLE_BITS) / fsk.baud_hz > self.timing.period_s:
            raise ValueError(f"link.baud_hz: a burst and {IDLE_BITS} idle bits must fit a period")
        return self
