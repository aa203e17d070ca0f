"""A behavioural model: two poles, a soft knee, leaks, noise and the self-oscillation's ripple.

The paper's Monte Carlo spread is not centred on its nominal figures, and neither is this one.

The paper has no corners, so these are assumed. The gates' current follows the supply, and rises
by 0.5% for each °C. The loop's frequency follows that current. The transconductance is the current
over kT/q, and sets the pole and the thermal noise. The knee is a fixed multiple of kT/q.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hil.virtual import model
from hil.virtual.parameters import parameter
from hil.virtual.signal import Complexes, Floats, Grid, Signal, noise

DESIGN_SUPPLY_V = 0.3
CURRENT_PER_C = 0.005
LEAST_SUPPLY_V = 0.2  # below it the gates no longer switch


@dataclass(frozen=True)
class Stage:
    gain_db: float = parameter(30.0, 1.13, centre=28.2, low=-40, high=60, per_c=-3e-4)
    highpass_hz: float = parameter(0.05, 0.005, low=1e-3, high=5)
    pole_hz: float = parameter(270.0, 15.0, low=1, per_c=CURRENT_PER_C, ptat=-1)  # with 20 pF
    knee_v: float = parameter(228e-6, low=1e-6, ptat=1)  # of a tanh, at the input
    knee_error_db: float = parameter(0.0, 1.73, centre=-5.61, low=-40, high=40)
    offset_v: float = parameter(0.0, 0.3e-3)  # at the output


@dataclass(frozen=True)
class Inputs:
    """The Muller C-elements, and the capacitors in front of them."""

    noise_density: float = parameter(30.6e-9, low=0, per_c=-CURRENT_PER_C / 2, ptat=1)
    noise_error_db: float = parameter(0.0, 3.44, centre=-4.62, low=-40, high=40)
    flicker_corner_hz: float = parameter(20.0, 3.0, low=0)
    imbalance: float = parameter(1.41e-4, 0.25e-4, low=0, high=1)  # common mode to differential
    supply_coupling: float = parameter(1e-4, 0.18e-4, low=0, high=1)  # likewise, from the supply


@dataclass(frozen=True)
class Loop:
    """The common-mode loop. Its oscillation is the amplifier's clock."""

    frequency_hz: float = parameter(18e3, 1.2e3, low=0, per_c=CURRENT_PER_C)
    ripple_v: float = parameter(30e-6, 3e-6, low=0)  # peak, at the output
    current_a: float = parameter(480e-9, 96.7e-9, centre=486.7e-9, low=1e-9, per_c=CURRENT_PER_C)


@dataclass(frozen=True)
class Blocks:
    stage: Stage
    inputs: Inputs
    loop: Loop

    def supplied(self, volts: float) -> "Blocks":
        """At this supply."""
        ratio, stage, inputs, loop = volts / DESIGN_SUPPLY_V, self.stage, self.inputs, self.loop
        return Blocks(
            replace(stage, pole_hz=stage.pole_hz * ratio),
            replace(inputs, noise_density=inputs.noise_density / ratio**0.5),
            replace(loop, frequency_hz=loop.frequency_hz * ratio, current_a=loop.current_a * ratio),
        )

    def passband(self, hz: Floats) -> Complexes:
        stage = self.stage
        return np.asarray(1j * hz / (stage.highpass_hz + 1j * hz) / (1 + 1j * hz / stage.pole_hz))

    def noise_psd(self, hz: Floats) -> Floats:
        stage, inputs, squared = self.stage, self.inputs, hz * hz
        poles = (squared + stage.highpass_hz**2) * (1 + squared / stage.pole_hz**2)
        white = inputs.noise_density**2 * 10 ** (inputs.noise_error_db / 10)
        return np.asarray(white * (squared + inputs.flicker_corner_hz * hz) / poles)


class Model(model.Model):
    Parameters = Blocks
    DEFECTS: ClassVar[Mapping[str, Mapping[str, float]]] = {
        "dead": {"loop.frequency_hz": 0, "loop.current_a": 5e-9},
        "open-input-capacitor": {"stage.gain_db": 22, "inputs.imbalance": 2e-3},
        "weak-output": {"stage.pole_hz": 140},
        "early-clipping": {"stage.knee_error_db": -15},
        "noisy-input": {"inputs.noise_error_db": 10},
        "supply-feedthrough": {"inputs.supply_coupling": 6e-4},
        "slow-loop": {"loop.frequency_hz": 9.3e3},
        "leaky-gate": {"loop.current_a": 1.5e-6},
    }
    parameters: Blocks

    def voltage(self, pad: str, grid: Grid) -> Floats:
        supply_v = self.stimulus.supplies_v.get("vdd", 0.0)
        if supply_v < LEAST_SUPPLY_V or not self.parameters.loop.frequency_hz:
            return np.zeros(grid.count)
        die: Blocks = self.warmed().supplied(supply_v)
        stage, inputs, loop = die.stage, die.inputs, die.loop
        weights = {
            "in_diff": 1.0,
            "in_common": inputs.imbalance,
            "vdd_ripple": inputs.supply_coupling,
        }
        linear = np.zeros(grid.count)
        for source, signal in self.stimulus.signals.items():
            linear += weights.get(source, 0.0) * signal.filtered(die.passband).on(grid)
        knee_v = stage.knee_v * 10 ** (stage.knee_error_db / 20)
        referred = knee_v * np.tanh(linear / knee_v) + noise(self.rng, die.noise_psd, grid)
        ripple = Signal.sine(loop.frequency_hz, loop.ripple_v, stage.offset_v).on(grid)
        return np.asarray(10 ** (stage.gain_db / 20) * referred + ripple)

    def current_a(self, pad: str, volts: float) -> float:
        """Switched capacitance, so it grows with the supply."""
        return float(self.warmed().loop.current_a * volts / DESIGN_SUPPLY_V)
