"""Where the two sidebands are, to within a few percent of the bit rate."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hil.telemetry.backscatter.filters import finite
from hil.telemetry.backscatter.link import MAX_TUNING, TOLERANCE, BackscatterLink, Floats, Iq
from hil.telemetry.backscatter.tracking import limiter_weights

SEGMENTS = 48  # spread over the block, so that a signal in any part of it is seen
SEGMENT_BITS = 24
KAISER_BETA = 11.0  # leakage is 110 dB down by the time it reaches a sideband


@dataclass(frozen=True)
class Tuning:
    """Frequencies are in cycles per sample."""

    carrier: float
    subcarrier: float
    bit: float  # its length in samples
    stronger: int  # sideband: 1 for the upper, -1 for the lower
    measured: bool  # on the frames just before; otherwise it is only where to start searching
    rank: int = 0  # which line a search takes for the bit clock; 0 is the strongest


class Tuner:
    """Slides the main lobe of the data's spectrum along each side of the carrier.

    This needs no line at the subcarrier, which XOR mixing lacks, and not even the carrier.
    """

    def __init__(self, rate_hz: float, link: BackscatterLink) -> None:
        self._bit = rate_hz / link.bit_rate_hz
        self._length = length = 1 << round(math.log2(SEGMENT_BITS * self._bit))
        self._window = np.kaiser(length, KAISER_BETA).astype(np.complex64)
        subcarrier, bit_rate = (
            length * hz / rate_hz for hz in (link.subcarrier_hz, link.bit_rate_hz)
        )
        self._reach = reach = int(bit_rate)
        self._lobe = np.sinc(np.arange(-reach, reach + 1) / bit_rate) ** 2
        nearest = int(subcarrier * (1 - TOLERANCE - MAX_TUNING))
        farthest = min(int(subcarrier * (1 + TOLERANCE + MAX_TUNING)), length // 2)
        bins = np.arange(nearest - reach, farthest + reach + 1)
        self._bins = np.stack((bins, -bins))
        self._clear_of_carrier = bins > subcarrier * MAX_TUNING + bit_rate / 3

    def tune(self, iq: Iq) -> Tuning:
        stride = max((len(iq) - self._length) // (SEGMENTS - 1), self._length // 3)
        segments = sliding_window_view(iq, self._length)[::stride] * self._window
        spectra = np.fft.fft(segments)[:, self._bins].astype(np.complex64, copy=False)
        power = np.abs(finite(spectra)) ** 2 * self._clear_of_carrier
        sides = np.einsum("i,ijk->jk", limiter_weights(power.sum(axis=(1, 2))), power)
        (upper, above), (lower, below) = (self._peak(side) for side in sides)
        stronger = 1 if above >= below else -1
        return Tuning((upper - lower) / 2, (upper + lower) / 2, self._bit, stronger, measured=False)

    def _peak(self, power: Floats) -> tuple[float, float]:
        fit = np.convolve(power, self._lobe, "valid")
        at = 1 + int(np.argmax(fit[1:-1]))
        before, peak, after = fit[at - 1 : at + 2].tolist()
        curvature = before - 2 * peak + after
        shift = min(max((before - after) / (2 * curvature), -1), 1) if curvature < 0 else 0
        return (int(self._bins[0, self._reach + at]) + shift) / self._length, peak
