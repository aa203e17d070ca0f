"""The TIA, the IDAC and the switched integrator, and the microcontroller that times them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.chips.ppg_capsule.file import CapsuleFile
from hil.virtual.model import Stimulus
from hil.virtual.parameters import parameter
from hil.virtual.signal import Floats, Grid

Periods = NDArray[np.int64]

EDGE_S = 20e-9  # of a control signal
RAIL_V = 0.1  # how near the integrator comes to each supply
REFERENCE_HZ = 20.0  # the corner of the decoupled mirror behind I_REF
POOL = 1 << 17  # periods before the noise repeats: over ten minutes


@dataclass(frozen=True)
class Afe:
    resistor_error: float = parameter(0.0, 0.015, low=-1, high=10)  # of R_f against R_int
    stray_f: float = parameter(0.0, 0.2e-12, low=-10e-12)  # beside C_int
    offset_v: float = parameter(0.0, 3e-3)
    noise_density: float = parameter(0.2974e-9, 0.015e-9, low=0)  # A/√Hz
    reference_error: float = parameter(0.0, 0.015, low=-1, high=1)  # of the internal I_ref
    idac_step_error: float = parameter(0.0, 0.01, low=-1, high=1)
    stuck_resistor_bits: float = parameter(0, low=0, high=3)  # a mask of those that stay low
    stuck_idac_bits: float = parameter(0, low=0, high=3)
    current_a: float = parameter(50e-6, 2e-6, low=0, ptat=1)


@dataclass(frozen=True)
class Mcu:
    clock_error: float = parameter(0.0, 0.007, low=-0.5, high=0.5)  # of its RC oscillator
    jitter_s: float = parameter(8.12e-9, 0.5e-9, low=0, high=1e-6)  # of SI_EN's length
    current_a: float = parameter(1.55e-3, 0.05e-3, low=0, per_c=1e-3)


class FrontEnd:
    """Period k begins with its integration, and ends with the next one's reset."""

    def __init__(self, file: CapsuleFile, afe: Afe, mcu: Mcu, rng: np.random.Generator) -> None:
        self._file, self._afe = file, afe
        timing, self.speed = file.timing, 1 + mcu.clock_error
        self.period_s = timing.period_s / self.speed
        self.integration_s = timing.integration_s / self.speed
        self._reset_s = timing.reset_s / self.speed
        # Drawn once, so that the scope and the radio see the same period alike.
        self._jitter_s = mcu.jitter_s * rng.standard_normal(POOL)
        self._noise_a = afe.noise_density / np.sqrt(2 * self.period_s) * rng.standard_normal(POOL)

    def periods(self, first_s: float, last_s: float) -> Periods:
        return np.arange(int(first_s // self.period_s), int(last_s // self.period_s) + 1)

    def held_v(self, periods: Periods, stimulus: Stimulus, bits: Mapping[str, int]) -> Floats:
        afe, design, supply_v = self._afe, self._file.afe, stimulus.supplies_v["vdd"]
        times_s, drawn = periods.astype(np.float64) * self.period_s, periods % POOL
        reference_a: Floats | float = design.reference_a * (1 + afe.reference_error)
        if bits["external_ref"]:
            mirrored = stimulus.signal("i_ref").filtered(
                lambda hz: 1 / (1 + 1j * hz / REFERENCE_HZ)
            )
            reference_a = mirrored.at(times_s)
        multiple = design.idac_multiples[bits["idac"] & ~int(afe.stuck_idac_bits)]
        idac_a = reference_a * (1 + (multiple - 1) * (1 + afe.idac_step_error))
        # The jitter lengthens the light, and so scales all of the photocurrent.
        charge_c = stimulus.signal("pd_in").at(times_s) * (
            self.integration_s + self._jitter_s[drawn]
        )
        charge_c += (self._noise_a[drawn] - idac_a) * self.integration_s
        feedback_ohm = design.feedback_ohm[bits["resistor"] & ~int(afe.stuck_resistor_bits)]
        ratio = feedback_ohm / design.integrator_ohm * (1 + afe.resistor_error)
        swing_v = charge_c * ratio / (design.capacitors_f[bits["capacitor"]] + afe.stray_f)
        return np.clip(supply_v / 2 + afe.offset_v + swing_v, RAIL_V, supply_v - RAIL_V)

    def output_v(self, grid: Grid, stimulus: Stimulus, bits: Mapping[str, int]) -> Floats:
        """Ramp, hold and reset, averaged over each aperture by way of their integral."""
        times_s, half_s = grid.times_s, max(grid.aperture_s, EDGE_S) / 2
        periods = self.periods(times_s[0] - half_s, times_s[-1] + half_s)
        rest_v = stimulus.supplies_v["vdd"] / 2 + self._afe.offset_v
        swings_v = self.held_v(periods, stimulus, bits) - rest_v
        held_until_s = self.period_s - self._reset_s
        before = (np.cumsum(swings_v) - swings_v) * (held_until_s - self.integration_s / 2)

        def integral(until_s: Floats) -> Floats:
            index = np.minimum((until_s / self.period_s).astype(np.int64), len(periods) - 1)
            phase_s = np.minimum(until_s - index * self.period_s, held_until_s)
            ramp_s = np.minimum(phase_s, self.integration_s)
            full_s = ramp_s**2 / (2 * self.integration_s) + phase_s - ramp_s
            return np.asarray(before[index] + swings_v[index] * full_s)

        times_s -= periods[0] * self.period_s
        return rest_v + (integral(times_s + half_s) - integral(times_s - half_s)) / (2 * half_s)

    def enable(self, grid: Grid) -> Floats:
        """SI_EN, from 0 to 1. A trigger search is mostly empty, so fill only the pulses."""
        levels, edge_s = np.zeros(grid.count), max(grid.aperture_s, EDGE_S)
        for period in self.periods(grid.start_s, grid.start_s + grid.count * grid.step_s + edge_s):
            rise_s = period * self.period_s - grid.start_s
            fall_s = rise_s + self.integration_s + self._jitter_s[period % POOL]
            first, last = int((rise_s - edge_s) / grid.step_s), int((fall_s + edge_s) / grid.step_s)
            near = np.arange(max(first, 0), min(last + 1, grid.count))
            up, down = (
                np.clip((near * grid.step_s - at_s) / edge_s + 0.5, 0, 1)
                for at_s in (rise_s, fall_s)
            )
            levels[near] += up - down
        return levels
