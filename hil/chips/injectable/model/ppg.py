"""The PPG front end: a switched-capacitor LED driver, a current DAC and an integrator."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hil.chips.injectable.file import Ppg as Design
from hil.virtual.parameters import parameter
from hil.virtual.signal import Floats, Signal

RESET_S = 30e-6  # just before each pulse
LOGIC_V = 1.8


@dataclass(frozen=True)
class Ppg:
    capacitor_error: float = parameter(0.0, 0.025, low=-0.99)
    idac_error: float = parameter(0.0, 0.015, low=-1)
    stuck_idac_bits: float = parameter(0, low=0, high=15)  # a mask; they stay at 0
    leakage_a: float = parameter(1e-9, 1e-9, per_c=0.035)
    noise_density: float = parameter(15e-12, 1e-12, low=0, ptat=0.5)  # A/√Hz
    led_error: float = parameter(0.0, 0.03, low=-1)
    led_decay_s: float = parameter(40.3e-6, 1e-6, low=1e-6)  # the pulse is a capacitor's discharge
    current_a: float = parameter(2e-6, 0.06e-6, low=0, ptat=1)


class PpgChain:
    """The chain at one register setting. `clock_ratio` is the chip's clock over nominal."""

    def __init__(
        self, ppg: Ppg, design: Design, registers: Mapping[str, int], clock_ratio: float
    ) -> None:
        self._ppg = ppg
        self._sense_ohm = design.led_sense_ohm
        self._rate_hz = design.rates_hz[registers["ppg_rate"]] * clock_ratio
        self._width_s = design.times_s[registers["ppg_time"]] / clock_ratio
        self._farads = design.capacitors_f[registers["ppg_cap"]] * (1 + ppg.capacitor_error)
        idac_steps = registers["idac_on"] * ((registers["idac"] & ~int(ppg.stuck_idac_bits)) + 1)
        self._idac_a = idac_steps * design.idac_step_a * (1 + ppg.idac_error)
        self._led_a = registers["led_current"] * design.led_step_a * (1 + ppg.led_error)

    def output_v(self, photocurrent: Signal, times_s: Floats, rng: np.random.Generator) -> Floats:
        """The output relative to mid-supply: reset, a ramp while the LED is lit, then a hold."""
        pulses, since_s = self._phase(times_s)
        first = int(pulses[0])
        middles_s = np.arange(first, pulses[-1] + 1) / self._rate_hz + self._width_s / 2
        amps = photocurrent.at(middles_s) - self._idac_a + self._ppg.leakage_a
        amps += (
            self._ppg.noise_density * (self._rate_hz / 2) ** 0.5 * rng.standard_normal(len(amps))
        )
        charged_s = np.minimum(since_s, self._width_s) * (since_s < 1 / self._rate_hz - RESET_S)
        volts: Floats = amps[pulses.astype(np.int64) - first] * charged_s / self._farads
        return volts

    def gate_v(self, times_s: Floats) -> Floats:
        return LOGIC_V * (self._phase(times_s)[1] < self._width_s).astype(np.float64)

    def sense_v(self, times_s: Floats) -> Floats:
        since_s = self._phase(times_s)[1]
        amps = self._led_a * np.exp(-since_s / self._ppg.led_decay_s) * (since_s < self._width_s)
        return self._sense_ohm * amps

    def supply_a(self) -> float:
        decay_s = self._ppg.led_decay_s
        coulombs = self._led_a * decay_s * (1 - float(np.exp(-self._width_s / decay_s)))
        return self._ppg.current_a + coulombs * self._rate_hz

    def _phase(self, times_s: Floats) -> tuple[Floats, Floats]:
        pulses, fraction = np.divmod(times_s * self._rate_hz, 1.0)
        return pulses, fraction / self._rate_hz
