"""How wrong each instrument may be: ± bounds, as data sheets state them.

The defaults are round figures for instruments of the class that the drivers serve. A lab
replaces them with those of its own data sheets or certificates.
"""

from pydantic import Field

from hil.bench.schema import Celsius, Decibels, Fraction, Section


class GeneratorAccuracy(Section):
    gain: Fraction = Field(0.01, ge=0, lt=1)
    timebase: Fraction = Field(2e-6, ge=0, lt=1)
    harmonics_db: Decibels = Field(-70.0, lt=0)  # the second and third, each


class ScopeAccuracy(Section):
    gain: Fraction = Field(0.02, ge=0, lt=1)
    timebase: Fraction = Field(25e-6, ge=0, lt=1)


class VnaAccuracy(Section):
    level_db: Decibels = Field(0.8, ge=0)  # of the source, without a power correction
    reflection: Fraction = Field(0.003, ge=0, lt=1)  # residual after correction


class SmuAccuracy(Section):
    voltage: Fraction = Field(1e-3, ge=0, lt=1)
    current: Fraction = Field(1e-3, ge=0, lt=1)


class DmmAccuracy(Section):
    gain: Fraction = Field(1e-4, ge=0, lt=1)
    rtd_c: Celsius = Field(0.03, ge=0)  # meter and calibrated probe together


class SdrAccuracy(Section):
    timebase: Fraction = Field(2e-6, ge=0, lt=1)


class Accuracy(Section):
    generator: GeneratorAccuracy = Field(default_factory=GeneratorAccuracy)
    scope: ScopeAccuracy = Field(default_factory=ScopeAccuracy)
    vna: VnaAccuracy = Field(default_factory=VnaAccuracy)
    smu: SmuAccuracy = Field(default_factory=SmuAccuracy)
    dmm: DmmAccuracy = Field(default_factory=DmmAccuracy)
    sdr: SdrAccuracy = Field(default_factory=SdrAccuracy)
