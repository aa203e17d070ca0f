"""The RC oscillator that clocks converter and data."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from hil.virtual.parameters import disturbance, parameter
from hil.virtual.signal import Floats

WANDER_PERIODS_S = np.array([47.0, 130.0])  # slow, as from temperature and supply
FLICKER_STEP_S, FLICKER_STEPS = 2e-3, 1 << 19  # so the noise reaches from 1 mHz to 250 Hz


@dataclass(frozen=True)
class Oscillator:
    data_hz: float = parameter(192e3, 3.5e3, low=0, high=1e6, per_c=-2e-4)
    subcarrier_hz: float = parameter(1e6, 18e3, low=0, high=2e6, per_c=-2e-4)
    wander: float = parameter(4e-6, low=0, high=0.01)  # peak, as a fraction of the frequency
    flicker: float = disturbance(0, (5e-6, 100e-6), low=0, high=0.01)  # the Allan floor
    flicker_start: float = disturbance(0, (0, 1), low=0, high=1)  # this die's place in the noise

    def ticks(self, time_s: float) -> float:
        """Periods of the data clock since the origin of time."""
        return self.data_hz * (time_s + float(self._lead_s(np.array([time_s]))[0]))

    def times_s(self, ticks: Floats) -> Floats:
        steady_s = ticks / self.data_hz
        return steady_s - self._lead_s(steady_s)

    def _lead_s(self, times_s: Floats) -> Floats:
        omegas = 2 * np.pi / WANDER_PERIODS_S
        lead_s: Floats = (self.wander / len(omegas) / omegas) @ np.sin(np.outer(omegas, times_s))
        if self.flicker:
            steps = times_s / FLICKER_STEP_S + self.flicker_start * FLICKER_STEPS
            index = np.floor(steps).astype(np.int64)
            before, after = (_flicker_lead_s()[at % FLICKER_STEPS] for at in (index, index + 1))
            lead_s += self.flicker * (before + (steps - index) * (after - before))
        return lead_s


@cache
def _flicker_lead_s() -> Floats:
    """One period of the lead of a clock whose Allan floor is 1. A table makes reads join."""
    hz = np.fft.rfftfreq(FLICKER_STEPS, FLICKER_STEP_S)[1:]
    psd = 1 / (2 * math.log(2) * hz) / (2 * np.pi * hz) ** 2
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random(len(hz)))
    spectrum = np.concatenate(([0], turns * np.sqrt(psd * hz[0] / 2)))
    return np.fft.irfft(spectrum, norm="forward")
