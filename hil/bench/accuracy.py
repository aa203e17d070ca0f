"""How wrong each instrument may be: ± bounds, as data sheets state them.

A driver brings its data sheet's, and the bench file overrides them. The defaults here are round
figures, for a driver that brings none.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from hil.bench.schema import Celsius, Decibels, Fraction, Section, Volts, parse_quantity

OVER_RANGE = 1.05
ANY_V = 1000.0  # a supply has one range


def _shares(given: Any) -> Any:
    def number(value: Any, *symbols: str) -> float:
        found = parse_quantity(str(value), *symbols)
        if found < 0:
            raise ValueError(f"{value} is negative; give the size of a ± bound")
        return found

    if isinstance(given, Mapping):
        shares = {number(full, "V", "A"): number(share, "%") for full, share in given.items()}
        return dict(sorted(shares.items())) or 0.0
    return number(given, "%")


# Of the range: one share for all ranges, or one for each by its full scale.
Shares = Annotated[float | dict[float, float], BeforeValidator(_shares)]


def full_scale_of(shares: float | dict[float, float], level: float) -> float:
    """The lowest listed range that holds this level; the level itself if none does."""
    listed = shares if isinstance(shares, dict) else ()
    return next((full for full in listed if abs(level) <= OVER_RANGE * full), abs(level))


def _of_range(shares: float | dict[float, float], level: float) -> float:
    full = full_scale_of(shares, level)
    return full * (shares.get(full, max(shares.values())) if isinstance(shares, dict) else shares)


class _Ranged(Section):
    voltage_range: Shares = 0.0
    current: Fraction = Field(1e-3, ge=0, lt=1)
    current_range: Shares = 0.0

    def offset_v(self, range_v: float) -> float:
        """What a reading on this range may be off by, whatever its size."""
        return _of_range(self.voltage_range, range_v)

    def offset_a(self, range_a: float) -> float:
        return _of_range(self.current_range, range_a)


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


class SmuAccuracy(_Ranged):
    voltage: Fraction = Field(1e-3, ge=0, lt=1)


class SupplyAccuracy(Section):
    voltage: Fraction = Field(1e-3, ge=0, lt=1)
    offset_v: Volts = Field(0.02, ge=0)


class DmmAccuracy(_Ranged):
    gain: Fraction = Field(1e-4, ge=0, lt=1)
    rtd_c: Celsius = Field(0.08, ge=0)  # meter and calibrated probe together


class SdrAccuracy(Section):
    timebase: Fraction = Field(2e-6, ge=0, lt=1)


class Accuracy(Section):
    generator: GeneratorAccuracy = Field(default_factory=GeneratorAccuracy)
    scope: ScopeAccuracy = Field(default_factory=ScopeAccuracy)
    vna: VnaAccuracy = Field(default_factory=VnaAccuracy)
    smu: SmuAccuracy = Field(default_factory=SmuAccuracy)
    supply: SupplyAccuracy = Field(default_factory=SupplyAccuracy)
    dmm: DmmAccuracy = Field(default_factory=DmmAccuracy)
    sdr: SdrAccuracy = Field(default_factory=SdrAccuracy)

    def over(self, rated: Mapping[str, Mapping[str, Any]]) -> Self:
        """These bounds where they are stated, and elsewhere the drivers', by role."""
        stated = self.model_dump(exclude_unset=True)
        roles = type(self).model_fields
        return self.model_validate({r: {**rated.get(r, {}), **stated.get(r, {})} for r in roles})

    def with_supply_as_smu(self) -> Self:
        """The voltage is then the supply's, and the current the multimeter's."""
        smu = SmuAccuracy(
            voltage=self.supply.voltage,
            voltage_range={ANY_V: self.supply.offset_v / ANY_V},
            current=self.dmm.current,
            current_range=self.dmm.current_range,
        )
        return self.model_copy(update={"smu": smu})
