"""The instruments' systematic errors, each drawn evenly from within its stated accuracy."""

import cmath
import zlib
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from hil.bench.accuracy import Accuracy, full_scale_of
from hil.bench.bench_file import BenchFile
from hil.bench.wiring import Route


@dataclass(frozen=True)
class InstrumentErrors:
    generator_gain: float = 0.0
    generator_timebase: float = 0.0
    generator_harmonics: tuple[complex, ...] = ()  # second and third, against the fundamental
    scope_gain: float = 0.0
    scope_timebase: float = 0.0
    vna_level_db: float = 0.0
    vna_reflection: complex = 0j
    power_meter_db: float = 0.0
    matching_loss: float = 0.0
    smu_voltage: float = 0.0
    smu_current: float = 0.0
    dmm_gain: float = 0.0
    rtd_c: float = 0.0
    sdr_timebase: float = 0.0
    stages: dict[tuple[str, str], float] = field(default_factory=dict)  # by route and pad
    dmm_current: float = 0.0
    supply_voltage: float = 0.0
    supply_offset_v: float = 0.0
    stated: Accuracy | None = None  # from which, with `seed`, each range's offset is drawn
    seed: int = 0

    def offset(self, role: str, quantity: str, level: float) -> float:
        """On the range that holds this level."""
        if self.stated is None:
            return 0.0
        meter = self.stated.smu if role == "smu" else self.stated.dmm
        shares = meter.voltage_range if quantity == "volts" else meter.current_range
        full = full_scale_of(shares, level)
        bound = meter.offset_v(full) if quantity == "volts" else meter.offset_a(full)
        key = f"{self.seed} {role} {quantity} {full if isinstance(shares, dict) else 0:g}"
        return bound * float(np.random.default_rng(zlib.crc32(key.encode())).uniform(-1, 1))

    @classmethod
    def draw(cls, rng: np.random.Generator, file: BenchFile, routes: dict[str, Route]) -> Self:
        def within(bound: float) -> float:
            return float(rng.uniform(-bound, bound))

        def phasor(bound: float) -> complex:
            return cmath.rect(bound * rng.random() ** 0.5, within(np.pi))

        stated = file.rated_accuracy()
        harmonic = 10 ** (stated.generator.harmonics_db / 20)
        return cls(
            generator_gain=within(stated.generator.gain),
            generator_timebase=within(stated.generator.timebase),
            generator_harmonics=(phasor(harmonic), phasor(harmonic)),
            scope_gain=within(stated.scope.gain),
            scope_timebase=within(stated.scope.timebase),
            vna_level_db=within(stated.vna.level_db),
            vna_reflection=phasor(stated.vna.reflection),
            power_meter_db=within(file.vna_power.accuracy_db if file.vna_power else 0.0),
            matching_loss=within(file.fixture.matching_accuracy),
            smu_voltage=within(stated.smu.voltage),
            smu_current=within(stated.smu.current),
            dmm_gain=within(stated.dmm.gain),
            rtd_c=within(stated.dmm.rtd_c),
            sdr_timebase=within(stated.sdr.timebase),
            stages={
                (name, pad): within(stage.tolerance)
                for name, route in routes.items()
                for stages in (route.drives, route.probes)
                for pad, stage in stages.items()
            },
            dmm_current=within(stated.dmm.current),
            supply_voltage=within(stated.supply.voltage),
            supply_offset_v=within(stated.supply.offset_v),
            stated=stated,
            seed=int(rng.integers(1 << 32)),
        )
