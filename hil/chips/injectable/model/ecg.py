"""The ECG chain: a capacitive LNA, a variable-gain stage with a tunable pole, and a buffer."""

import math
from dataclasses import dataclass

import numpy as np

from hil.chips.injectable.file import Ecg as Design
from hil.virtual.model import SILENCE
from hil.virtual.parameters import disturbance, parameter
from hil.virtual.signal import Complexes, Floats, Grid, Signal, noise

BUFFER_HZ = 3e3
SATURATION_V = 0.88  # either side of mid-supply
POPCORN_HZ = 20.0  # how often the trap fills or empties
POWER_ON_KICK_V = 50e-6  # left on the input capacitor, to leak away through the pseudo-resistor
TAIL_S = 20.0
BISECTIONS = 14


@dataclass(frozen=True)
class Ecg:
    gain_error_db: float = parameter(0.0, 0.25, low=-60, high=40)
    step_error: float = parameter(0.0, 0.005, low=-1, high=1)  # of the variable stage's range
    highpass_hz: float = parameter(0.3, 0.03, low=1e-3, high=1e3, per_c=0.01)
    bandwidth_error: float = parameter(0.0, 0.03, low=-0.99)
    noise_density: float = parameter(94e-9, 5e-9, low=0, ptat=0.5)
    flicker_corner_hz: float = parameter(10.0, 1.5, low=0)
    offset_v: float = parameter(0.0, 0.01)  # at the output
    input_offset_v: float = disturbance(0, (-60e-6, 60e-6))  # after the coupling capacitor
    tail_v: float = disturbance(0, (-70e-6, 70e-6))  # more of it, which decays after power-up
    # The LNA's feedback resistor conducts as sinh(V / this). At 0 it is linear.
    pseudo_resistor_v: float = disturbance(0, (0.1, 0.2), low=0)
    popcorn_v: float = parameter(0.0, low=0)  # a trap's step, at the input
    stuck_gain_bits: float = parameter(0, low=0, high=7)  # a mask; they stay at 0
    current_a: float = parameter(5e-6 / 3.3, 0.05e-6, low=0, ptat=1)


class EcgChain:
    def __init__(self, ecg: Ecg, design: Design, middle_v: float) -> None:
        self._ecg = ecg
        self._design = design
        self._middle_v = middle_v
        self._input = self._output = SILENCE
        self._gain = 0.0
        self._pole_hz = 1.0
        self._unsettled_v = self._since_s = self._on_s = 0.0
        self._highpass_hz = ecg.highpass_hz  # under the present input

    def set(self, now_s: float, signal: Signal, gain_code: int | None, bandwidth_code: int) -> None:
        """A gain code of None is off. A new input leaves a transient in the high-pass."""
        ecg, design = self._ecg, self._design
        if gain_code is None:
            self._gain, self._input = 0.0, SILENCE
            return
        now = np.array([now_s])
        if not self._gain:
            self._unsettled_v, self._since_s, self._on_s = POWER_ON_KICK_V, now_s, now_s
        if signal is not self._input:
            before = self._input.filtered(self._blocked).at(now)[0]
            self._highpass_hz = ecg.highpass_hz * self._conductance(signal)
            after = signal.filtered(self._blocked).at(now)[0]
            self._unsettled_v, self._since_s = self._transient_v(now)[0] + before - after, now_s
        gain_code &= ~int(ecg.stuck_gain_bits)
        variable_db = (design.gains_db[gain_code] - design.gains_db[0]) * (1 + ecg.step_error)
        self._gain = 10 ** ((design.gains_db[0] + variable_db + ecg.gain_error_db) / 20)
        # The design's figure is the -3 dB point of this pole and the buffer's together.
        corner_hz = design.bandwidths_hz[bandwidth_code]
        pole_hz = corner_hz / math.sqrt(2 / (1 + (corner_hz / BUFFER_HZ) ** 2) - 1)
        self._pole_hz = pole_hz * (1 + ecg.bandwidth_error)
        self._input, self._output = signal, signal.filtered(self._response)

    def voltage(self, grid: Grid, rng: np.random.Generator) -> Floats:
        if not self._gain:
            return np.zeros(grid.count)
        times_s = grid.times_s
        offset_v = self._ecg.input_offset_v - self._transient_v(times_s)
        if self._ecg.tail_v:
            offset_v += self._ecg.tail_v * np.exp(-np.maximum(times_s - self._on_s, 0.0) / TAIL_S)
        linear = self._output.on(grid) + self._gain * offset_v
        linear += noise(rng, self._output_psd, grid) + self._ecg.offset_v
        if self._ecg.popcorn_v:
            filled = np.cumsum(rng.poisson(POPCORN_HZ * grid.step_s, grid.count)) % 2
            linear += self._gain * self._ecg.popcorn_v * (filled - 0.5)
        squared = np.square(linear / SATURATION_V)
        return np.asarray(self._middle_v + linear / (1 + np.square(np.square(squared))) ** 0.125)

    def _conductance(self, signal: Signal) -> float:
        """Of the pseudo-resistor under a signal, over its small-signal value.

        It is that of the linear resistor which takes the same power (the describing function).
        The LNA's output lies across it, and itself falls as the conductance rises.
        """
        ecg = self._ecg
        if not (ecg.pseudo_resistor_v and signal.harmonics.any()):
            return 1.0
        hz = signal.frequency_hz * np.arange(1, len(signal.harmonics) + 1)
        count = 1 << (2 * len(hz) + 16).bit_length()
        lna = 10 ** ((self._design.gains_db[0] + ecg.gain_error_db) / 20)
        harmonics = signal.harmonics * lna / ecg.pseudo_resistor_v * count / 2

        def log_conductance(log_assumed: float) -> float:
            passed = harmonics / (1 - 1j * ecg.highpass_hz * math.exp(log_assumed) / hz)
            across = np.clip(np.fft.irfft(np.append(0, passed), count), -100, 100)
            return math.log((across @ np.sinh(across)) / (across @ across))

        low, high = 0.0, log_conductance(0.0)
        for _ in range(BISECTIONS if high > 1e-4 else 0):
            middle = (low + high) / 2
            low, high = (middle, high) if log_conductance(middle) > middle else (low, middle)
        return math.exp(high)

    def _blocked(self, hz: Floats) -> Complexes:
        return np.asarray(1 / (1 + 1j * hz / self._highpass_hz))

    def _response(self, hz: Floats) -> Complexes:
        lowpass = (1 + 1j * hz / self._pole_hz) * (1 + 1j * hz / BUFFER_HZ)
        return np.asarray(self._gain * (1 - self._blocked(hz)) / lowpass)

    def _output_psd(self, hz: Floats) -> Floats:
        ecg, squared = self._ecg, hz * hz
        poles = (1 + squared / self._pole_hz**2) * (1 + squared / BUFFER_HZ**2)
        shape = (squared + ecg.flicker_corner_hz * hz) / ((squared + ecg.highpass_hz**2) * poles)
        return (ecg.noise_density * self._gain) ** 2 * shape

    def _transient_v(self, times_s: Floats) -> Floats:
        elapsed_s = np.maximum(times_s - self._since_s, 0.0)
        return self._unsettled_v * np.exp(-2 * np.pi * self._ecg.highpass_hz * elapsed_s)
