"""The impedance channel. Its current ramps up over each frame, and the magnitude output stays high
until the demodulated voltage reaches the reference. The phase output is high for half a frame,
plus the phase as a share of a turn."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hil.chips.pacemaker.file import Bioz as Design
from hil.virtual.parameters import parameter
from hil.virtual.signal import Complexes, Floats, Grid

LOOP = 1 << 14  # frames of noise, which repeat so that scope and radio see the same


@dataclass(frozen=True)
class Bioz:
    gain_error: float = parameter(0.0, 0.005, low=-1, high=10)  # current and reference included
    step_error: float = parameter(0.0, 0.002, low=-1, high=1)  # of the gain above the lowest
    source_ohm: float = parameter(120e3, 8e3, low=100)  # of the current DAC, beside the load
    pole_hz: float = parameter(60e3, 5e3, low=100)
    noise_density: float = parameter(340e-9, 17e-9, low=0)
    clock_error: float = parameter(0.0, 0.02, low=-0.5, high=1)
    current_a: float = parameter(1.55e-6, 0.05e-6, low=0, ptat=1)

    def excitation_hz(self, design: Design) -> float:
        return design.excitation_hz * (1 + self.clock_error)

    def gain(self, design: Design, code: int) -> float:
        above_db = design.gains_db[code] - design.gains_db[0]
        gain_db = design.gains_db[code] + above_db * self.step_error
        return (1 + self.gain_error) * 10 ** (gain_db / 20)

    def sensed_ohm(self, design: Design, load_ohm: Complexes) -> Complexes:
        shunted = load_ohm / (1 + load_ohm / self.source_ohm)
        return np.asarray(shunted / (1 + 1j * self.excitation_hz(design) / self.pole_hz))


class Meter:
    def __init__(self, bioz: Bioz, design: Design, rng: np.random.Generator) -> None:
        self._bioz, self._design, self._rng = bioz, design, rng
        self._frame_hz = bioz.excitation_hz(design) / design.cycles_per_frame
        self._since_s = math.inf

    def set(
        self, on_s: float, registers: Mapping[str, int], load_ohm: Callable[[Floats], Complexes]
    ) -> None:
        """Frames run from `on_s`, which is infinite while the channel is off."""
        self._since_s, self._load_ohm = on_s, load_ohm
        self._gain = self._bioz.gain(self._design, registers["bioz_gain"])
        self._reference_v = self._design.reference_v(registers["bioz_reference"])

    def level(self, pad: str, grid: Grid) -> Floats:
        """An output, from 0 to 1."""
        times_s = grid.times_s
        if times_s[-1] <= self._since_s:
            return np.zeros(grid.count)
        frames = (times_s - self._since_s) * self._frame_hz
        half = grid.aperture_s * self._frame_hz / 2
        first = max(math.floor(frames[0] - half), 0)
        duty = self._duty(pad, np.arange(first, math.floor(frames[-1] + half) + 1))
        frames -= first
        if not half:
            index = np.maximum(frames, 0).astype(np.int64)
            return ((frames - index < duty[index]) & (frames >= 0)).astype(np.float64)
        # The time spent high is a broken line with a corner at each edge.
        starts, before = np.arange(len(duty), dtype=np.float64), np.cumsum(duty) - duty
        corners, high = (np.column_stack((x, x + duty)).ravel() for x in (starts, before))
        early, late = (np.interp(frames + side, corners, high) for side in (-half, half))
        return np.asarray((late - early) / (2 * half))

    def _duty(self, pad: str, frames: NDArray[np.int64]) -> Floats:
        low_a, high_a = self._design.ramp_a
        load_ohm = self._load_ohm(self._since_s + (frames + 0.5) / self._frame_hz)
        ohm = self._bioz.sensed_ohm(self._design, load_ohm)
        in_phase_v, quadrature_v = self._noise_v.take(frames, axis=1, mode="wrap")
        if pad == "phase":
            radians = np.angle(ohm) + quadrature_v / (np.abs(ohm) * high_a)
            return np.asarray(np.clip(0.5 + radians / (2 * np.pi), 0, 1))
        tripping_a = (self._reference_v / max(self._gain, 1e-9) - in_phase_v) / np.abs(ohm)
        return np.asarray(np.clip((tripping_a - low_a) / (high_a - low_a), 0, 1))

    @cached_property
    def _noise_v(self) -> Floats:
        sigma_v = self._bioz.noise_density * math.sqrt(self._frame_hz / 2)
        return sigma_v * self._rng.standard_normal((2, LOOP))
