"""The free-running VCO, which the serial data detunes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.chips.ppg_capsule.file import Link
from hil.virtual.parameters import parameter
from hil.virtual.signal import Floats, Grid


@dataclass(frozen=True)
class Vco:
    offset_hz: float = parameter(0.0, 10e3)
    deviation_error: float = parameter(0.0, 0.015, low=-1, high=10)
    frequency_noise: float = parameter(40.6, 1.0, low=0)  # white, in Hz/√Hz
    amplitude: float = parameter(0.25, 0.02, low=0, high=10)  # of the radio's full scale
    current_a: float = parameter(2.9e-3, 0.1e-3, low=0)


class Transmitter:
    def __init__(self, link: Link, vco: Vco, speed: float, rng: np.random.Generator) -> None:
        self._link, self._vco, self._rng = link, vco, rng
        self._bit_s = 1 / (link.baud_hz * speed)
        self._phase_rad = 0.0

    def field(
        self, grid: Grid, centre_hz: float, starts_s: Floats, codes: NDArray[np.int64]
    ) -> NDArray[np.complex64]:
        """The IQ, with a burst for each code. The first burst must start before the grid does."""
        link, vco = self._link, self._vco
        deviation_hz = link.deviation_hz * (1 + vco.deviation_error)
        offset_hz = link.carrier_hz + vco.offset_hz - centre_hz
        if (abs(offset_hz) + deviation_hz) * grid.step_s >= 0.5:  # beyond the radio's filter
            return np.zeros(grid.count, dtype=np.complex64)
        framed = (int(link.header, 2) << link.word_bits | codes) << 1  # then idle
        places = np.arange(link.fsk.length + 1)
        tones_hz = offset_hz + deviation_hz * (
            2 * (framed[:, None] >> places[::-1] & 1).ravel() - 1
        )
        edges_s = (starts_s[:, None] - grid.start_s + places * self._bit_s).ravel()
        firsts = np.clip(np.ceil(edges_s / grid.step_s), 0, grid.count).astype(np.int64)
        hz = np.repeat(tones_hz, np.diff(np.maximum.accumulate(firsts), append=grid.count))
        sigma_hz = np.float32(vco.frequency_noise / np.sqrt(2 * grid.step_s))
        hz += sigma_hz * self._rng.standard_normal(grid.count, dtype=np.float32)
        phases = self._phase_rad + np.cumsum(hz) * (2 * np.pi * grid.step_s)
        phases -= 2 * np.pi * np.floor(phases / (2 * np.pi))
        self._phase_rad, coarse = float(phases[-1]), phases.astype(np.float32)
        iq = np.empty(grid.count, dtype=np.complex64)
        iq.real, iq.imag = np.cos(coarse), np.sin(coarse)
        iq *= np.float32(vco.amplitude)
        return iq
