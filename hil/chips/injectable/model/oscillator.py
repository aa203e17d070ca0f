"""The RC oscillator that clocks converter and data."""

from dataclasses import dataclass

import numpy as np

from hil.virtual.parameters import parameter
from hil.virtual.signal import Floats

WANDER_PERIODS_S = np.array([47.0, 130.0])  # slow, as from temperature and supply


@dataclass(frozen=True)
class Oscillator:
    data_hz: float = parameter(192e3, 3.5e3, low=0, high=1e6)
    subcarrier_hz: float = parameter(1e6, 18e3, low=0, high=2e6)
    wander: float = parameter(4e-6, low=0, high=0.01)  # peak, as a fraction of the frequency

    def ticks(self, time_s: float) -> float:
        """Periods of the data clock since the origin of time."""
        return self.data_hz * (time_s + float(self._lead_s(np.array([time_s]))[0]))

    def times_s(self, ticks: Floats) -> Floats:
        steady_s = ticks / self.data_hz
        return steady_s - self._lead_s(steady_s)

    def _lead_s(self, times_s: Floats) -> Floats:
        omegas = 2 * np.pi / WANDER_PERIODS_S
        lead_s: Floats = (self.wander / len(omegas) / omegas) @ np.sin(np.outer(omegas, times_s))
        return lead_s
