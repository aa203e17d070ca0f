"""Sideband filters that reject the carrier, applied as matrix products for speed.

Frequencies are in cycles per sample. A matrix takes and gives interleaved I and Q.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from hil.telemetry.backscatter.link import Floats, Indices, Iq

Taps = NDArray[np.complex128]  # one filter to a column; the output is Σ iq·conj(taps)
Singles = NDArray[np.float32]

NULL_WIDTH = np.linspace(-0.1, 0.1, 5)  # in bit rates: the tuner's error, and phase noise
NULL_DEPTH = 1e-7  # the power that is left of a carrier, before the filter's own roll-off
TUNING_STEPS = 100  # in a bit rate; rounding to them lets one design serve block after block
OUTPUTS_PER_WINDOW = 8
PRODUCT_SIZE = 250_000  # multiplications: stays in cache, and below where BLAS starts threads
MAX_OUTPUT = 1e9  # its fourth power still fits single precision


class BitFilter:
    """Integrates each sideband over one bit."""

    def __init__(self, carrier: float, subcarrier: float, bit: float) -> None:
        width = int(bit + 0.25)  # a sample too many costs more than one too few
        self._matrix = _bit_matrix(width, _rounded(carrier, width), _rounded(subcarrier, width))
        self.length = len(self._matrix) // 2

    def outputs(self, iq: Iq, starts: Indices) -> tuple[Iq, Iq]:
        """Upper and lower sideband, for the windows that begin at `starts`."""
        # As one opaque item each, windows are gathered twice as fast as rows are.
        item = np.dtype((np.void, self.length * iq.itemsize))
        windows = np.ndarray(len(iq) - self.length + 1, item, iq.data, strides=iq.strides)
        result = np.empty((len(starts), 4), dtype=np.float32)
        batch = max(PRODUCT_SIZE // self._matrix.size, 1)
        for at in range(0, len(starts), batch):
            rows = windows[starts[at : at + batch]].view(np.float32).reshape(-1, 2 * self.length)
            np.matmul(rows, self._matrix, out=result[at : at + batch])
        outputs = finite(result.view(np.complex64))
        return outputs[:, 0], outputs[:, 1]


class EdgeFilter:
    """Subtracts one half bit from the next in one sideband, every `step` samples."""

    def __init__(self, carrier: float, sideband: float, bit: float, step: int) -> None:
        half = round(bit / 2)
        self._step = step
        self._matrix = _edge_matrix(
            half, _rounded(carrier, 2 * half), _rounded(sideband, 2 * half), step
        )
        self.length = len(self._matrix) // 2 - (OUTPUTS_PER_WINDOW - 1) * step

    def power(self, iq: Iq, row: int, pitch: int) -> Singles:
        """Rows of consecutive outputs, which begin `pitch` outputs apart."""
        step, (width, columns) = self._step, self._matrix.shape
        count = (len(iq) - self.length - (row - 1) * step) // (pitch * step) + 1
        shape = (row // OUTPUTS_PER_WINDOW, count, width)
        strides = (OUTPUTS_PER_WINDOW * step * 8, pitch * step * 8, 4)
        windows = as_strided(iq.view(np.float32), shape, strides, writeable=False)
        result = np.empty((count, shape[0], columns), dtype=np.float32)
        batch = max(PRODUCT_SIZE // self._matrix.size, 1)
        for at in range(0, count, batch):
            part = slice(at, at + batch)
            np.matmul(windows[:, part], self._matrix, out=result[part].swapaxes(0, 1))
        finite(result.view(np.complex64))
        squares = np.square(result, out=result).ravel()
        return (squares[0::2] + squares[1::2]).reshape(count, row)


def finite(values: Iq) -> Iq:
    """Zeroes in place what a damaged sample has touched, or one NaN would cost a whole block."""
    if not np.abs(np.einsum("i->", values.ravel().view(np.float32))) < MAX_OUTPUT:
        values[~(np.abs(values) < MAX_OUTPUT)] = 0
    return values


def _rounded(frequency: float, bit: int) -> float:
    return round(frequency * bit * TUNING_STEPS) / (bit * TUNING_STEPS)


@lru_cache(maxsize=8)
def _bit_matrix(width: int, carrier: float, subcarrier: float) -> Singles:
    return _real(_matched(np.ones(width), [carrier + subcarrier, carrier - subcarrier], carrier))


@lru_cache(maxsize=8)
def _edge_matrix(half: int, carrier: float, sideband: float, step: int) -> Singles:
    taps = _matched(np.repeat([-1.0, 1.0], half), [sideband], carrier)[:, 0]
    length = (OUTPUTS_PER_WINDOW - 1) * step + len(taps)
    staggered = np.zeros((length, OUTPUTS_PER_WINDOW), dtype=np.complex128)
    for column in range(OUTPUTS_PER_WINDOW):
        staggered[column * step : column * step + len(taps), column] = taps
    return _real(staggered)


def _matched(pulse: Floats, frequencies: list[float], carrier: float) -> Taps:
    """Matched filters for the pulse at each frequency, with the carrier projected out.

    There are nulls on the carrier, on its image from I/Q imbalance and on the radio's DC spike.
    Each filter also ignores the others' pulses, which crowd it at low sample rates.
    """
    guard = np.zeros(1 + round(len(pulse) / 16))  # gives the nulls room to form
    shape = np.concatenate((guard, pulse, guard))
    turns = 2j * np.pi * np.arange(len(shape))[:, None]
    around = carrier + NULL_WIDTH / len(pulse)
    unwanted = np.exp(turns * np.concatenate((around, -around, [0])))
    wanted = shape[:, None] * np.exp(turns * frequencies)
    gram = unwanted.conj().T @ unwanted + NULL_DEPTH * np.eye(unwanted.shape[1])
    taps = wanted - unwanted @ np.linalg.solve(gram, unwanted.conj().T @ wanted)
    separate: Taps = taps @ np.linalg.pinv(wanted.conj().T @ taps)
    return separate


def _real(taps: Taps) -> Singles:
    matrix = np.empty((2 * len(taps), 2 * taps.shape[1]), dtype=np.float32)
    matrix[0::2, 0::2] = matrix[1::2, 1::2] = taps.real
    matrix[1::2, 0::2] = taps.imag
    matrix[0::2, 1::2] = -taps.imag
    return matrix
