"""What the lab around a bench adds to its signals: hum, switching supplies, RF and bit errors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hil.bench.wiring import Drive
from hil.telemetry.frames import Bits
from hil.virtual.parameters import disturbance, parameter
from hil.virtual.signal import Floats, Grid, Signal

MAINS_HARMONICS = np.array([1, 0, 0.3 * np.exp(0.9j), 0, 0.15 * np.exp(2.3j)])
BUZZ_HARMONICS = np.exp(1j * np.arange(39.0) ** 2) * (np.arange(39) % 2 == 0)
MAINS_WANDER = 1e-3
SWITCHER_WANDER = 2e-4
PICKUP_HZ = 13.56e6
CLICK_PERIOD_S, CLICK_S = 23.7, 2e-3
WARM_UP_S = 900.0


@dataclass(frozen=True)
class Lab:
    """Voltages are rms."""

    harsh: float = parameter(0, low=0, high=1)  # at 1 a seed draws from the harsh ranges
    used: float = disturbance(0, (0, 0), (1, 1), low=0, high=1)  # instruments start in any state
    mains_hz: float = disturbance(50, (50, 60), low=1, choices=True)
    hum_v: float = disturbance(0, (0, 1e-6), (0, 20e-6), low=0)  # at every input
    aux_hum_v: float = disturbance(0, (0, 0.2e-3), (0, 2e-3), low=0)  # more at a converter's
    switcher_v: float = parameter(0, low=0)  # a switching supply's line, at every input
    switcher_hz: float = parameter(731, low=0.1)
    pickup_v: float = disturbance(0, (0, 5e-3), (0, 50e-3), low=0)  # the carrier, on every probe
    buzz_v: float = parameter(0, low=0)  # a dimmer's: each odd harmonic of the mains to the 39th
    probe_hum_v: float = parameter(0, low=0)  # a ground loop's, on every probe
    click_v: float = parameter(0, low=0)  # the peak of a thermostat's clicks, on every probe
    scope_offset_v: float = parameter(0)
    scope_drift: float = parameter(0, low=-0.5, high=0.5)  # of its gain, as it warms up
    bit_errors: float = disturbance(0, (0, 1e-7), (0, 1e-4), low=0, high=0.5)  # on the data line

    def disturbed(self, signal: Signal, drive: Drive) -> Signal:
        """A signal as it arrives at the end of a drive. A current follows its source's volts."""
        # A converter's input is known by its filter, with no attenuator to take the hum down.
        converter = drive.lowpass_hz is not None and drive.gain * drive.sense_ohm >= 1
        hum_v = self.hum_v + self.aux_hum_v * converter
        lines = (
            Signal(0.0, self.mains_hz, hum_v * MAINS_HARMONICS, wander=MAINS_WANDER),
            Signal(0.0, self.mains_hz, self.buzz_v * BUZZ_HARMONICS, wander=MAINS_WANDER),
            Signal(0.0, self.switcher_hz, np.array([self.switcher_v + 0j]), wander=SWITCHER_WANDER),
        )
        peak = math.sqrt(2) / drive.sense_ohm
        return replace(
            signal, interference=tuple(line.scaled(peak) for line in lines if line.harmonics[0])
        )

    def picked_up(self, volts: Floats, grid: Grid) -> Floats:
        """At a scope's input. The carrier's source runs whether or not the coil is driven."""
        if self.scope_drift:
            volts = volts * (1 + self.scope_drift * math.exp(-grid.start_s / WARM_UP_S))
        if self.pickup_v:
            volts = volts + Signal.sine(PICKUP_HZ, math.sqrt(2) * self.pickup_v).on(grid)
        if self.probe_hum_v:
            peaks_v = math.sqrt(2) * self.probe_hum_v * MAINS_HARMONICS
            volts = volts + Signal(0.0, self.mains_hz, peaks_v, wander=MAINS_WANDER).on(grid)
        if self.click_v:
            volts = volts + self.click_v * np.exp(-(grid.times_s % CLICK_PERIOD_S) / CLICK_S)
        return volts + self.scope_offset_v if self.scope_offset_v else volts

    def corrupted(self, bits: Bits, rng: np.random.Generator) -> Bits:
        if self.bit_errors and (count := rng.binomial(len(bits), self.bit_errors)):
            bits = bits.copy()
            bits[rng.integers(len(bits), size=count)] ^= 1
        return bits
