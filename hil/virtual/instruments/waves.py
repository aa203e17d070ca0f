"""What the generators share: from a channel's settings to the signal at its connector."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hil.virtual.clock import VirtualClock
from hil.virtual.signal import Floats, Signal
from hil.virtual.terminals import Terminals

SOURCE_OHM = 50.0
LEAST_VPP, PEAK_V = 2e-3, 10.0  # open circuit
FULL_SCALE_CODE = 32767
SHAPE_POINTS = 2048
EDGE_HARMONIC = 300  # a Gaussian roll-off from here keeps a square's edges free of overshoot


def shown_per_volt(load_ohm: float) -> float:
    """The load setting changes the numbers on the panel, never the signal."""
    return 1 / (1 + SOURCE_OHM / load_ohm)


@dataclass(frozen=True, eq=False)
class Arb:
    samples: Floats  # from -1 to 1

    @cached_property
    def signal(self) -> Signal:
        return Signal.looped(self.samples, len(self.samples))


@dataclass(frozen=True)
class Wave:
    """Levels are open-circuit volts."""

    shape: str  # SIN, SQU, RAMP, ARB or DC
    frequency_hz: float
    vpp: float
    offset_v: float
    phase_deg: float = 0.0
    fraction: float = 0.5  # of the period for which a square is high, or a ramp rises
    arb: Arb | None = None

    def changed(self, inverted: bool, burst: bool, swept: bool, modulated: bool) -> "Wave":
        """A wave here is periodic, so each mode is shown only by the error that it causes.

        A burst waits for its trigger, a sweep is far from the frequency, and amplitude
        modulation halves the carrier.
        """
        scale = (-1 if inverted else 1) * (0 if burst else 0.5 if modulated else 1)
        return replace(self, vpp=self.vpp * scale, frequency_hz=self.frequency_hz / (1 + swept))

    def signal(self, origin_s: float) -> Signal:
        if self.shape == "DC":
            return Signal(self.offset_v, origin_s=origin_s)
        unit = self._unit().scaled(self.vpp / 2)
        origin_s -= self.phase_deg / 360 / self.frequency_hz
        return Signal(unit.dc + self.offset_v, self.frequency_hz, unit.harmonics, origin_s)

    def _unit(self) -> Signal:
        if self.arb:
            return self.arb.signal
        if self.shape == "SIN":
            return Signal.sine(1.0, 1.0)
        cycle = np.arange(SHAPE_POINTS) / SHAPE_POINTS
        if self.shape == "SQU":
            samples = 2 * np.clip((self.fraction - cycle) * SHAPE_POINTS, 0, 1) - 1
        else:
            samples = np.interp((cycle + self.fraction / 2) % 1, [0, self.fraction, 1], [-1, 1, -1])
        unit = Signal.looped(samples, SHAPE_POINTS)
        return unit.filtered(lambda order: np.exp(-((order / EDGE_HARMONIC) ** 2)) + 0j)


@dataclass
class Outputs:
    """Drives the terminals, but only when a channel's wave changes."""

    terminals: Terminals
    clock: VirtualClock
    playing: dict[int, tuple[Wave, float]] = field(default_factory=dict)  # each with its origin

    def play(self, channel: int, wave: Wave | None) -> None:
        if wave and wave.shape == "DC":
            wave = replace(wave, frequency_hz=math.inf, vpp=0.0, phase_deg=0.0)
        before, origin_s = self.playing.get(channel) or (None, self.clock.now())
        if wave == before:
            return
        if wave:
            self.playing[channel] = wave, origin_s
        else:
            del self.playing[channel]
        self.terminals.drive(channel, wave.signal(origin_s) if wave else None)

    def align(self) -> None:
        now_s = self.clock.now()
        for channel, (wave, _) in self.playing.items():
            self.playing[channel] = wave, now_s
            self.terminals.drive(channel, wave.signal(now_s))
