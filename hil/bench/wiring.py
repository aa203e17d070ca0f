"""The fixture's routes: which instrument reaches which pad, and through what."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hil.bench.schema import Amps, Farads, Fraction, Hertz, Ohms, Section, Volts

FILTER_ORDER = 4


class Drive(Section):
    """From a generator channel to a pad."""

    channel: int = Field(1, ge=1, le=2)
    gain: float = Field(1.0, gt=0)  # volts or amps at the pad, per open-circuit volt
    tolerance: Fraction = Field(0.0, ge=0, lt=1)
    lowpass_hz: Hertz | None = Field(None, gt=0)  # a fourth-order Butterworth filter
    sense_ohm: Ohms = Field(1.0, gt=0)  # for a current: what it flows through in loop-back

    def response(self, frequencies_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        gains = np.full(len(frequencies_hz), self.gain, dtype=np.complex128)
        if self.lowpass_hz:
            for k in range(FILTER_ORDER):
                pole = np.exp(1j * np.pi * (2 * k + FILTER_ORDER + 1) / (2 * FILTER_ORDER))
                gains /= 1 - 1j * frequencies_hz / self.lowpass_hz / pole
        return gains

    @property
    def attenuates(self) -> bool:
        return self.sense_ohm == 1 and self.gain < 1

    def gain_at(self, frequency_hz: float) -> float:
        return float(abs(self.response(np.array([frequency_hz]))[0]))


class Probe(Section):
    """From a pad to a scope channel, which sees (pad - reference_v) × gain."""

    channel: int = Field(1, ge=1, le=4)
    gain: float = Field(1.0, gt=0)  # 0.1 for a 10:1 probe, 100 for a preamplifier
    tolerance: Fraction = Field(0.0, ge=0, lt=1)
    reference_v: Volts = 0.0
    noise_density: float = Field(0.0, ge=0)  # a preamplifier's, in V/√Hz; the model adds it


class Route(Section):
    wiring: str  # what the operator is asked to connect, on a bench without relays
    relays: tuple[int, ...] = ()
    drives: dict[str, Drive] = Field(default_factory=dict)  # by pad
    probes: dict[str, Probe] = Field(default_factory=dict)
    smu: str | None = None  # the pad that it reaches
    vna: str | None = None
    dmm: str | None = None
    contact_a: Amps = Field(1e-9, ge=0)  # the SMU's pad takes more, unless it is open
    reservoir_f: Farads = Field(0.0, ge=0)  # on that pad; it charges at the current limit

    @property
    def mask(self) -> int:
        return sum(1 << relay for relay in set(self.relays))


class LoopBack(Section):
    """One more relay, closed with a route's, turns the instruments on each other.

    Each generator channel reaches the scope channel of the same number, the carrier's envelope
    reaches `carrier_channel` and `spare_channel`, the SMU sees `load_ohm` and the VNA 50 Ω. The
    chip is cut off.
    """

    relay: int = Field(7, ge=0)
    carrier: bool = True  # false for a fixture without a coil driver
    carrier_channel: int = Field(3, ge=1, le=4)
    spare_channel: int | None = Field(None, ge=1, le=4)
    carrier_v: Volts = Field(1.0, gt=0)
    load_ohm: Ohms = Field(100e3, gt=0)

    @property
    def envelope_channels(self) -> tuple[int, ...]:
        return tuple(filter(None, (self.carrier_channel, self.spare_channel))) * self.carrier
