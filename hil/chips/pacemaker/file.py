"""The sections that this chip adds to a chip file."""

import math
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from hil.bench.chip_file import ChipFile
from hil.bench.schema import Amps, Farads, Fraction, Hertz, Ohms, Seconds, Section, Volts
from hil.telemetry.registers import RegisterMap

SWITCHES = ("sense_on", "bioz_on", "stim_on", "link_on")
SELECTORS = ("sense_gain", "bioz_gain", "bioz_reference", "stim_level")


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not 0 < pair[0] < pair[1]:
        raise ValueError("give two values above zero, the lower first")
    return pair


RISING = AfterValidator(_rising)


class Sense(Section):
    gains_db: tuple[float, float, float]  # by code
    band_hz: Annotated[tuple[Hertz, Hertz], RISING]
    output_hz: Annotated[tuple[Hertz, Hertz], RISING]
    slope_hz_per_v: float = Field(gt=0)
    divider: int = Field(ge=2)

    @property
    def midband_hz(self) -> float:
        return math.sqrt(math.prod(self.band_hz))

    @property
    def centre_hz(self) -> float:
        return sum(self.output_hz) / 2

    @property
    def full_swing_vpp(self) -> float:
        """The amplifier's output swing that spans the whole frequency range."""
        return (self.output_hz[1] - self.output_hz[0]) / self.slope_hz_per_v

    def input_vpp(self, gain_code: int, swing: float) -> float:
        """The input that fills this fraction of the output's range."""
        return swing * self.full_swing_vpp / 10 ** (self.gains_db[gain_code] / 20)


class Ecg(Section):
    record: str | None = None  # relative to the chip file
    seconds: Seconds = Field(ge=4, le=12)  # several beats, and no more than a scope holds
    vpp: Volts = Field(gt=0)


class Tissue(Section):
    """A resistance in series with the cells' membranes, which leak."""

    series_ohm: Ohms = Field(gt=0)
    membrane_ohm: Ohms = Field(gt=0)
    membrane_f: Farads = Field(gt=0)

    def ohm(self, hz: float) -> complex:
        return self.series_ohm + 1 / (1 / self.membrane_ohm + 2j * math.pi * hz * self.membrane_f)


class Breathing(Section):
    rest_ohm: Ohms = Field(gt=0)
    ohm_per_v: float = Field(gt=0)
    per_min: float = Field(ge=6, le=120)


class Bioz(Section):
    gains_db: tuple[float, ...] = Field(min_length=1)  # by code
    ramp_a: Annotated[tuple[Amps, Amps], RISING]
    excitation_hz: Hertz = Field(gt=0)
    cycles_per_frame: int = Field(ge=1)
    reference_step_v: Volts = Field(gt=0)
    resistors_ohm: dict[str, Annotated[Ohms, Field(gt=0)]] = Field(min_length=1)  # by route
    tolerance: Fraction = Field(ge=0, lt=1)
    tissue: Tissue
    breathing: Breathing

    def reference_v(self, code: int) -> float:
        return (code + 1) * self.reference_step_v


class Stim(Section):
    levels_v: Annotated[tuple[Volts, Volts], RISING]  # of the first and last code
    width_s: Seconds = Field(gt=0)
    rate_hz: Hertz = Field(gt=0)
    load_ohm: Ohms = Field(gt=0)
    load_tolerance: Fraction = Field(ge=0, lt=1)


class Link(Section):
    sense_hz: Hertz = Field(gt=0)
    bioz_hz: Hertz = Field(gt=0)
    coil_vpp: Volts = Field(gt=0)
    radio_rate_hz: Hertz = Field(ge=3e6)  # three samples in the shortest pulse
    bits: int = Field(ge=1)


class PacemakerFile(ChipFile):
    supply_v: Volts = Field(gt=0)
    battery_v: Volts = Field(gt=0)
    power_up_s: Seconds = Field(ge=0)
    adapter_carrier_hz: Hertz = Field(gt=0)
    registers: RegisterMap
    sense: Sense
    ecg: Ecg
    bioz: Bioz
    stim: Stim
    link: Link

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in (*SWITCHES, *SELECTORS):
            if name not in self.registers.fields:
                raise ValueError(f"registers.fields.{name}: is missing; add it")
        if len(self.bioz.gains_db) != (count := len(self.registers.codes("bioz_gain"))):
            raise ValueError(f"bioz.gains_db: give {count} values, one for each code of bioz_gain")
        for route in self.bioz.resistors_ohm:
            if route not in self.routes:
                raise ValueError(f"bioz.resistors_ohm.{route}: add a route of this name")
        return self
