"""The forward link: an envelope detector, a toggle that recovers the clock, and a charge timer."""

import math
from dataclasses import dataclass

import numpy as np

from hil.telemetry.frames import Bits
from hil.virtual.parameters import parameter
from hil.virtual.signal import Floats

LOGIC_V = 1.8
CARRIER_V = 1.0  # the envelope, as the fixture's detector shows it


@dataclass(frozen=True)
class Demodulator:
    fall_s: float = parameter(1.2e-6, 0.1e-6, low=1e-9)  # of the envelope in a gap
    rise_s: float = parameter(1.0e-6, 0.1e-6, low=1e-9)
    jitter_s: float = parameter(40e-9, low=0)
    timer_error: float = parameter(0.0, 0.05, low=-1)  # of the time to charge, half a bit


class Burst:
    """One train of gaps, as the chip sees it. The detector trips at half the carrier's level."""

    def __init__(
        self,
        demodulator: Demodulator,
        period_s: float,
        starts_s: Floats,
        widths_s: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._demodulator = demodulator
        self._starts_s, self._ends_s = starts_s, starts_s + widths_s
        levels, pulses_s = [], []  # the envelope at each gap's start; when the detector trips
        level, last_s = 1.0, -math.inf
        for start_s, width_s in zip(starts_s.tolist(), widths_s.tolist(), strict=True):
            level = 1 - (1 - level) * math.exp((last_s - start_s) / demodulator.rise_s)
            levels.append(level)
            delay_s = demodulator.fall_s * math.log(2 * level)
            if 0 < delay_s < width_s:  # else it never recovered, or never fell far enough
                pulses_s.append(start_s + delay_s)
            level, last_s = level * math.exp(-width_s / demodulator.fall_s), start_s + width_s
        self._levels = np.array(levels)
        jitter_s = demodulator.jitter_s * rng.standard_normal(len(pulses_s))
        self._pulses_s = np.sort(pulses_s + jitter_s)
        self._falls_s = self._pulses_s[1::2]
        charged_s = self._falls_s - self._pulses_s[::2][: len(self._falls_s)]
        self.bits: Bits = (charged_s > period_s / 2 * (1 + demodulator.timer_error)).astype(
            np.uint8
        )
        self.start_s, self.end_s = float(starts_s[0]), float(self._ends_s[-1])

    def envelope_v(self, times_s: Floats) -> Floats:
        gap = np.maximum(np.searchsorted(self._starts_s, times_s) - 1, 0)
        fallen_s = np.clip(times_s, self._starts_s[gap], self._ends_s[gap]) - self._starts_s[gap]
        lowest = self._levels[gap] * np.exp(-fallen_s / self._demodulator.fall_s)
        risen_s = np.maximum(times_s - self._ends_s[gap], 0)
        volts: Floats = CARRIER_V * (1 - (1 - lowest) * np.exp(-risen_s / self._demodulator.rise_s))
        return volts

    def clock_v(self, times_s: Floats) -> Floats:
        return LOGIC_V * (np.searchsorted(self._pulses_s, times_s) % 2).astype(np.float64)

    def data_v(self, times_s: Floats) -> Floats:
        held = np.concatenate(([0.0], self.bits))
        return LOGIC_V * held[np.searchsorted(self._falls_s, times_s)]
