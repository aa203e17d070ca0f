"""The stimulator: a four-stage charge pump that supplies a switched-capacitor DAC."""

import math
from dataclasses import dataclass

import numpy as np

from hil.chips.pacemaker.file import PacemakerFile
from hil.virtual.parameters import parameter
from hil.virtual.signal import Floats

PUMP_RATIO = 5  # the battery gives each coulomb once, and once more for each stage


@dataclass(frozen=True)
class Stim:
    gain_error: float = parameter(0.0, 0.012, low=-1, high=0.15)
    top_bit_error: float = parameter(0.0, 0.005, low=-1, high=0.1)  # of the largest capacitor
    output_ohm: float = parameter(1e3, 40, low=0)
    time_constant_s: float = parameter(9.2e-6, 0.5e-6, low=1e-7, high=1e-3)
    pump_loss: float = parameter(0.03, 0.005, low=0)  # charge spent on bottom plates, as a share
    idle_a: float = parameter(1.5e-6, 0.1e-6, low=0)

    def level_v(self, file: PacemakerFile, code: int, load_ohm: float = math.inf) -> float:
        low_v, high_v = file.stim.levels_v
        count = len(file.registers.codes("stim_level"))
        units = code + self.top_bit_error * (code & count // 2)
        open_v = (low_v + (high_v - low_v) * units / (count - 1)) * (1 + self.gain_error)
        return open_v / (1 + self.output_ohm / load_ohm)

    def shape(self, file: PacemakerFile, elapsed_s: Floats) -> Floats:
        """The pulse's shape, from 0 to 1. A switch grounds the output between pulses."""
        cycles = np.maximum(elapsed_s, 0.0) * file.stim.rate_hz
        into_s = (cycles - np.floor(cycles)) / file.stim.rate_hz
        shape, during = np.zeros(len(into_s)), into_s < file.stim.width_s
        shape[during] = -np.expm1(-into_s[during] / self.time_constant_s)
        return shape

    def battery_a(self, file: PacemakerFile, code: int, load_ohm: float) -> float:
        """The mean battery current while pacing."""
        width_s, tau_s = file.stim.width_s, self.time_constant_s
        flat_s = width_s + tau_s * math.expm1(-width_s / tau_s)
        load_a = self.level_v(file, code, load_ohm) / load_ohm * flat_s * file.stim.rate_hz
        return self.idle_a + PUMP_RATIO * (1 + self.pump_loss) * load_a
