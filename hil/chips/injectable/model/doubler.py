"""The active voltage doubler, and the network that matches it to 50 Ω."""

import math
from dataclasses import dataclass

import numpy as np

from hil.virtual.model import RfSource
from hil.virtual.parameters import parameter
from hil.virtual.rf import Z0_OHM
from hil.virtual.signal import Complexes, Floats

NOMINAL_V = 3.3
THRESHOLD_V = 0.7
# The comparators switch late, and the charge that then flows back grows steeply with voltage.
BACKFLOW_EXPONENT = 6.9

# A series inductor and a shunt capacitor, tuned at 13.56 MHz for about 9 kΩ and the pads' 2 pF.
MATCH_H, MATCH_Q, MATCH_F = 7.25e-6, 80.0, 16.9e-12


@dataclass(frozen=True)
class Doubler:
    """Three losses, fitted to the two published points and the voltage of the peak."""

    quiescent_a: float = parameter(3.96e-6, 0.2e-6, low=0, per_c=3e-3)
    drop_v: float = parameter(0.148, 0.015, low=0, high=1)
    switch_ohm: float = parameter(14.5e3, 600, low=1, ptat=1)  # referred to the output current
    extra_loss_w: float = parameter(0.0, low=0)
    input_f: float = parameter(2e-12, 0.05e-12, low=0)

    def output_a(self, source: RfSource | None, volts: float) -> float:
        """The current into a clamp at this voltage; negative while the clamp feeds the losses."""
        if volts <= THRESHOLD_V:
            return 1e-3 if source else 0.0  # far below any working point
        input_w = self.conductance_s(source, volts) * self._peak_v(volts) ** 2 / 2
        spare_w = input_w - self._standing_w(volts) - (self.extra_loss_w if source else 0.0)
        if spare_w < 0:
            return spare_w / volts
        ohms = self.switch_ohm * (NOMINAL_V - THRESHOLD_V) / (volts - THRESHOLD_V)
        linear_v = volts + self.drop_v
        return (math.sqrt(linear_v**2 + 4 * ohms * spare_w) - linear_v) / (2 * ohms)

    def conductance_s(self, source: RfSource | None, volts: float) -> float:
        """The input conductance that holds the input's peak at half the output voltage."""
        if source is None:
            return 0.0
        ohms = source.impedance_ohm
        unloaded = 1 + ohms * 2j * math.pi * source.frequency_hz * self.input_f
        # Solves |unloaded + ohms·G| = open-circuit voltage / peak, for G.
        half = (unloaded * ohms.conjugate()).real
        rest = abs(unloaded) ** 2 - (source.open_circuit_v / self._peak_v(volts)) ** 2
        if rest >= 0:
            return 0.0
        return (math.sqrt(half**2 - abs(ohms) ** 2 * rest) - half) / abs(ohms) ** 2

    def unloaded_v(self, source: RfSource | None) -> float:
        low, high = 0.0, 30.0
        while source and high - low > 1e-3:
            middle = (low + high) / 2
            low, high = (middle, high) if self.output_a(source, middle) > 0 else (low, middle)
        return low

    def _peak_v(self, volts: float) -> float:
        return (max(volts, THRESHOLD_V) + self.drop_v) / 2

    def _standing_w(self, volts: float) -> float:
        return volts * self.quiescent_a * math.pow(volts / NOMINAL_V, BACKFLOW_EXPONENT)


def matching(frequencies_hz: Floats) -> Complexes:
    omega = 2 * np.pi * frequencies_hz
    series = omega * MATCH_H * (1j + 1 / MATCH_Q) / Z0_OHM
    shunt = 1j * omega * MATCH_F * Z0_OHM
    through = np.full_like(series, 2)
    both = series * shunt
    s = np.array([[both + series - shunt, through], [through, series - shunt - both]])
    return np.asarray(np.moveaxis(s / (2 + both + series + shunt), -1, 0))
