"""The chip's physical model, for the virtual bench. With hardware, this file is optional."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hil.virtual import model
from hil.virtual.parameters import parameter
from hil.virtual.signal import Complexes, Floats, Grid, noise

DESIGN_SUPPLY_V = 3.3


@dataclass(frozen=True)
class Amp:
    """Each is a nominal value and the process's standard deviation. `--set amp.NAME` sets it.

    `per_c` is the fraction by which it grows for each °C, and `ptat` its power of absolute
    temperature. These are assumed, like the rest.
    """

    gain: float = parameter(100.0, 2.0, low=0, per_c=-2e-4)
    pole_hz: float = parameter(10e3, 400.0, low=1, per_c=-1e-3)
    noise_density: float = parameter(100e-9, 5e-9, low=0, ptat=0.5)  # V/√Hz, at the input
    bias_a: float = parameter(200e-6, 10e-6, low=0, ptat=0.7)
    bias_per_v: float = parameter(0.03, low=0, high=0.25)  # by its mirrors' output resistance

    def supply_a(self, volts: float) -> float:
        """The bias starts up below 1 V."""
        return self.bias_a * min(volts, 1.0) * (1 + self.bias_per_v * (volts - DESIGN_SUPPLY_V))


@dataclass(frozen=True)
class Blocks:
    amp: Amp


class Model(model.Model):
    Parameters = Blocks
    DEFECTS: ClassVar[Mapping[str, Mapping[str, float]]] = {
        "dead": {"amp.gain": 0},
        "slow": {"amp.pole_hz": 4e3},
        "leaky": {"amp.bias_a": 600e-6},
    }
    parameters: Blocks

    def voltage(self, pad: str, grid: Grid) -> Floats:
        """What a probe on this pad sees at the instants of `grid`."""
        amp, middle_v = self.warmed().amp, self.stimulus.supplies_v.get("vdd", 0.0) / 2
        if not middle_v:
            return np.zeros(grid.count)

        def response(hz: Floats) -> Complexes:
            return np.asarray(amp.gain / (1 + 1j * hz / amp.pole_hz))

        linear = self.stimulus.signal("in").filtered(response).on(grid)
        linear += noise(self.rng, lambda hz: np.abs(amp.noise_density * response(hz)) ** 2, grid)
        return np.asarray(middle_v + middle_v * np.tanh(linear / middle_v))

    def current_a(self, pad: str, volts: float) -> float:
        """What the SMU sees."""
        return float(self.warmed().amp.supply_a(volts))
