"""The test board: both ASICs, the microcontroller, the LED, and the latch for the control bits.

Only the supply currents follow the temperature, and how they do is assumed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from hil.chips.ppg_capsule.file import CapsuleFile
from hil.chips.ppg_capsule.model.front_end import Afe, FrontEnd, Mcu
from hil.chips.ppg_capsule.model.transmitter import Transmitter, Vco
from hil.telemetry.ppm import PpmTiming
from hil.virtual.model import Model, Stimulus
from hil.virtual.parameters import parameter
from hil.virtual.signal import Floats, Grid

LEAST_SUPPLY_V = 1.8
CONVERSION_S = 0.2e-3  # from the start of a period to its burst


@dataclass(frozen=True)
class Supply:
    led_a: float = parameter(7.5e-3, 0.3e-3, low=0, per_c=1e-3)  # while SI_EN is high
    other_a: float = parameter(0.27e-3, 0.01e-3, low=0)  # what the published total leaves over
    open_bond: float = parameter(0, low=0, high=1)  # at 1, only `other_a` flows


@dataclass(frozen=True)
class Blocks:
    afe: Afe
    mcu: Mcu
    vco: Vco
    supply: Supply


class Board(Model):
    Parameters = Blocks
    DEFECTS: ClassVar[Mapping[str, Mapping[str, float]]] = {
        "dead": {"supply.open_bond": 1},
        "stuck-gain-bit": {"afe.stuck_resistor_bits": 1},
        "stuck-idac-bit": {"afe.stuck_idac_bits": 1},
        "noisy-tia": {"afe.noise_density": 0.6e-9},
        "jittery-clock": {"mcu.jitter_s": 30e-9},
        "slow-clock": {"mcu.clock_error": -0.05},
        "noisy-vco": {"vco.frequency_noise": 65},
        "weak-varactor": {"vco.deviation_error": -0.3},
        "leaky-supply": {"supply.other_a": 2e-3},
    }
    file: CapsuleFile
    parameters: Blocks
    _latched: Mapping[str, int] | None = None
    _flag_from_s = np.inf

    def apply(self, stimulus: Stimulus) -> None:
        super().apply(stimulus)
        if not self._supplied:
            self._latched, self._flag_from_s = None, np.inf

    def receive(self, starts_s: Floats, widths_s: Floats) -> None:
        late = np.diff(starts_s)[::2] > PpmTiming().period_s / 2
        values = self.file.registers.received(late)
        self._flag_from_s = np.inf
        if values and self._supplied:
            self._latched, self._flag_from_s = values, starts_s[-1] + widths_s[-1]

    def flag(self) -> bool:
        return self.file.registers.flag and bool(self.clock.now() >= self._flag_from_s)

    def voltage(self, pad: str, grid: Grid) -> Floats:
        if not self._running:
            return np.zeros(grid.count)
        if pad == "si_en":
            return self.stimulus.supplies_v["vdd"] * self._front_end.enable(grid)
        return self._front_end.output_v(grid, self.stimulus, self._bits)

    def current_a(self, pad: str, volts: float) -> float:
        blocks: Blocks = self.warmed()
        timing = self.file.timing
        amps = blocks.afe.current_a + blocks.mcu.current_a + blocks.vco.current_a
        amps += blocks.supply.led_a * timing.integration_s / timing.period_s
        amps = amps * (1 - blocks.supply.open_bond) + blocks.supply.other_a
        return amps * min(volts / LEAST_SUPPLY_V, 1.0)

    def field(self, grid: Grid, centre_hz: float) -> NDArray[np.complex64]:
        if not self._running:
            return super().field(grid, centre_hz)
        front_end, steps = self._front_end, 1 << self.file.link.word_bits
        end_s = grid.start_s + grid.count * grid.step_s
        periods = front_end.periods(grid.start_s - CONVERSION_S, end_s)
        held_v = front_end.held_v(periods, self.stimulus, self._bits)
        codes = (held_v / self.stimulus.supplies_v["vdd"] * steps).astype(np.int64)
        starts_s = periods * front_end.period_s + CONVERSION_S
        return self._transmitter.field(grid, centre_hz, starts_s, codes)

    @property
    def _supplied(self) -> bool:
        return self.stimulus.supplies_v.get("vdd", 0.0) >= LEAST_SUPPLY_V

    @property
    def _running(self) -> bool:
        return self._supplied and not self.parameters.supply.open_bond

    @property
    def _bits(self) -> Mapping[str, int]:
        return self._latched or self.file.registers.reset_values()

    @cached_property
    def _front_end(self) -> FrontEnd:
        return FrontEnd(self.file, self.parameters.afe, self.parameters.mcu, self.rng)

    @cached_property
    def _transmitter(self) -> Transmitter:
        return Transmitter(self.file.link, self.parameters.vco, self._front_end.speed, self.rng)
