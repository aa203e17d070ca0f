"""A sense channel: a band-pass amplifier, a transconductor and a current-controlled oscillator."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hil.chips.pacemaker.file import Sense as Design
from hil.virtual.parameters import parameter
from hil.virtual.signal import Complexes, Floats, Grid, Signal, noise

HOLD_HZ = 8e3  # of the sample and hold before the transconductor
LOOP = 1 << 17  # samples of noise, which repeat so that scope and radio see the same
HIGHPASS_HZ, LOWPASS_HZ = 9.352, 102.65  # two poles that are 3 dB down at 8 and 120 Hz


@dataclass(frozen=True)
class Sense:
    gain_error_db: float = parameter(0.0, 0.2, low=-100, high=40)
    step_error: float = parameter(0.0, 0.004, low=-1, high=1)  # of the gain above the lowest
    highpass_hz: float = parameter(HIGHPASS_HZ, 0.4, low=0.1, high=100)
    lowpass_hz: float = parameter(LOWPASS_HZ, 3.0, low=10, high=1e3)
    noise_density: float = parameter(181e-9, 9e-9, low=0)
    flicker_corner_hz: float = parameter(5.0, 0.8, low=0)
    common_mode_leak: float = parameter(1.4e-5, 0.15e-5, low=0)  # by mismatch of the capacitors
    compression: float = parameter(0.0388, 0.003, low=0, high=0.14)  # cubic, at full swing
    centre_error: float = parameter(0.0, 0.015, low=-1, high=1)  # of the oscillator's bias
    running: float = parameter(1, low=0, high=1)
    current_a: float = parameter(0.5e-6, 0.02e-6, low=0, ptat=1)

    def gain(self, design: Design, code: int) -> float:
        lowest_db, chosen_db = design.gains_db[0], design.gains_db[min(code, 2)]
        gain_db = chosen_db + (chosen_db - lowest_db) * self.step_error + self.gain_error_db
        return 10 ** (gain_db / 20)

    def shape(self, hz: Floats) -> Complexes:
        """The design's gains are those at the top of the nominal band."""
        poles = (self.highpass_hz + 1j * hz) * (1 + 1j * hz / self.lowpass_hz)
        return np.asarray((1 + HIGHPASS_HZ / LOWPASS_HZ) * 1j * hz / poles)

    def psd(self, hz: Floats) -> Floats:
        """The noise density after the filter, at unit gain."""
        return self.noise_density**2 * (1 + self.flicker_corner_hz / hz) * abs(self.shape(hz)) ** 2


class Channel:
    def __init__(self, sense: Sense, design: Design, rng: np.random.Generator) -> None:
        self._sense, self._design, self._rng = sense, design, rng
        self._gain, self._since_s = 0.0, math.inf
        self._inputs: tuple[Signal, ...] = ()

    def set(self, on_s: float, gain_code: int, across: Signal, common: Signal) -> None:
        """The oscillator runs from `on_s`, which is infinite while the channel is off."""
        self._since_s = on_s if self._sense.running else math.inf
        self._gain = self._sense.gain(self._design, gain_code)
        self._inputs = across, common.scaled(self._sense.common_mode_leak)

    def level(self, grid: Grid, divider: int = 1) -> Floats:
        """The output from 0 to 1, or that of a counter behind it."""
        times_s = grid.times_s
        if times_s[-1] <= self._since_s:
            return np.zeros(grid.count)
        # Counting from the start of this loop of noise keeps a long wait cheap.
        loops = max(times_s[0] - self._since_s, 0.0) * HOLD_HZ // LOOP
        start_s = self._since_s + loops * LOOP / HOLD_HZ
        half_s = grid.aperture_s / 2
        held = math.ceil((times_s[-1] + half_s - start_s) * HOLD_HZ) + 1
        instants_s = start_s + np.arange(held + 1) / HOLD_HZ
        cycles = np.append(0.0, np.cumsum(self._frequencies_hz(start_s, held))) / HOLD_HZ / divider
        if not grid.aperture_s:
            phase = np.interp(times_s, instants_s, cycles)
            return np.asarray((phase - np.floor(phase) < 0.5) & (phase > 0), dtype=np.float64)
        first, last = (np.interp(times_s + s, instants_s, cycles) for s in (-half_s, half_s))
        high = _cycles_high(last) - _cycles_high(first)
        return np.asarray(high / np.maximum(last - first, 1e-12))

    def _frequencies_hz(self, start_s: float, count: int) -> Floats:
        sense, design = self._sense, self._design
        middles_s = start_s + (np.arange(count) + 0.5) / HOLD_HZ
        volts = self._noise_v.take(np.arange(count) + int(start_s * HOLD_HZ), mode="wrap")
        for signal in self._inputs:
            volts += signal.filtered(sense.shape).at(middles_s)
        swing = np.clip(self._gain * volts / (design.full_swing_vpp / 2), -1.5, 1.5)
        swing -= sense.compression * swing * swing * swing
        low_hz, high_hz = design.output_hz
        hz = design.centre_hz * (1 + sense.centre_error) + swing * (high_hz - low_hz) / 2
        return np.asarray(np.clip(hz, low_hz, high_hz))

    @cached_property
    def _noise_v(self) -> Floats:
        return noise(self._rng, self._sense.psd, Grid(0.0, 1 / HOLD_HZ, LOOP))


def _cycles_high(phase: Floats) -> Floats:
    whole = np.floor(phase)
    return np.asarray(whole / 2 + np.minimum(phase - whole, 0.5))
