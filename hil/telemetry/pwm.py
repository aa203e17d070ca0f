"""Pulse-width modulation whose frames each start with a rising edge."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import COVERAGE, Estimate, mean
from hil.analysis.uncertainty import term
from hil.telemetry.logic import logic_edges_s

Floats = NDArray[np.float64]

FEWEST_FRAMES = 3
OFFSETS = 37  # of the frames against the samples, tried for the uncertainty
UNEVEN = 0.25  # of a frame: far more than a clock wanders, and far less than a lost pulse


class NoPwm(ValueError):
    """The trace is not an unbroken train of frames."""


class Stuck(NoPwm):
    """The line stays at one level."""


@dataclass(frozen=True, eq=False)
class Pwm:
    """The duty cycle of each frame of a PWM signal."""

    duty: Floats  # of each whole frame, from 0 to 1
    rate_hz: float  # of the frames
    step: float  # between the trace's samples, as a share of a frame

    def mean_duty(self) -> Estimate:
        """Averaging removes the rounding of the rising edge only as far as that edge moves
        against the samples: not at all, if a frame is a whole number of them."""
        positions = np.arange(len(self.duty)) / self.step + np.arange(OFFSETS)[:, None] / OFFSETS
        left = float((positions % 1).mean(axis=1).std())
        return mean(self.duty).widened(term("scope time step", COVERAGE * left * self.step))


def decode_pwm(volts: Floats, rate_hz: float, high_v: float) -> Pwm:
    """Decode logic between 0 V and `high_v`. Raises `NoPwm` if any frame lacks its pulse."""
    rises_s, falls_s = (
        logic_edges_s(volts, rate_hz, high_v, rising=rising) for rising in (True, False)
    )
    if len(rises_s) <= FEWEST_FRAMES:
        level = "high" if volts.mean() > high_v / 2 else "low"
        raise Stuck(f"only {len(rises_s)} pulses arrive, and the line is mostly {level}")
    periods_s = np.diff(rises_s)
    if uneven := np.count_nonzero(np.abs(periods_s / np.median(periods_s) - 1) > UNEVEN):
        raise NoPwm(f"pulses are missing or doubled in {uneven} of {len(periods_s)} frames")
    widths_s = falls_s[np.searchsorted(falls_s, rises_s[:-1])] - rises_s[:-1]
    frame_hz = 1 / float(periods_s.mean())
    return Pwm(widths_s / periods_s, frame_hz, frame_hz / rate_hz)
