"""Sideband filters that are blind to the carrier, applied as matrix products for speed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hil.telemetry.backscatter.link import Floats, Indices, Iq
from hil.telemetry.backscatter.tuning import Tuning

Taps = NDArray[np.complex128]  # one filter to a column; the output is Σ iq·conj(taps)
Singles = NDArray[np.float32]

NULL_WIDTH = np.linspace(-0.1, 0.1, 5)  # in bit rates: the tuner's error, and phase noise
NULL_DEPTH = 1e-7  # the power that is left of a carrier, before the filter's own roll-off
OUTPUTS_PER_ROW = 8
PRODUCT_SIZE = 200_000  # multiplications: stays in cache, and below where BLAS starts threads


def guard(bit: float) -> int:
    """Samples on either side of a pulse, which give the nulls room to form."""
    return 1 + round(bit / 12)


def matched(pulse: Floats, frequencies: list[float], tuning: Tuning, bit: float) -> Taps:
    """The pulse at each frequency, less whatever of it a carrier could excite.

    There are nulls on the carrier, on its image from I/Q imbalance and on the radio's DC spike.
    Each filter also ignores the others' pulses, which crowd it at low sample rates.
    """
    margin = np.zeros(guard(bit))
    shape = np.concatenate((margin, pulse, margin))
    turns = 2j * np.pi * np.arange(len(shape))[:, None]
    around = tuning.carrier + NULL_WIDTH / bit
    unwanted = np.exp(turns * np.concatenate((around, -around, [0])))
    wanted = shape[:, None] * np.exp(turns * frequencies)
    gram = unwanted.conj().T @ unwanted + NULL_DEPTH * np.eye(unwanted.shape[1])
    taps = wanted - unwanted @ np.linalg.solve(gram, unwanted.conj().T @ wanted)
    separate: Taps = taps @ np.linalg.inv(wanted.conj().T @ taps)
    return separate


def outputs_at(iq: Iq, starts: Indices, taps: Taps) -> Iq:
    """Each filter's output for the windows that begin at `starts`."""
    windows = sliding_window_view(iq, len(taps))
    matrix = _real(taps)
    result = np.empty((len(starts), matrix.shape[1]), dtype=np.float32)
    batch = max(PRODUCT_SIZE // matrix.size, 1)
    for at in range(0, len(starts), batch):
        part = slice(at, at + batch)
        np.matmul(windows[starts[part]].view(np.float32), matrix, out=result[part])
    return result.view(np.complex64)


def power_every(iq: Iq, step: int, taps: Taps) -> Singles:
    """One filter's output power for the windows that begin at 0, step, 2·step and so on."""
    row = OUTPUTS_PER_ROW * step
    staggered = np.zeros((row - step + len(taps), OUTPUTS_PER_ROW), dtype=np.complex128)
    for column in range(OUTPUTS_PER_ROW):
        staggered[column * step : column * step + len(taps), column] = taps[:, 0]
    matrix = _real(staggered)
    windows = sliding_window_view(iq, len(staggered))[::row].view(np.float32)
    result = np.empty((len(windows), matrix.shape[1]), dtype=np.float32)
    batch = max(PRODUCT_SIZE // matrix.size, 1)
    for at in range(0, len(windows), batch):
        part = slice(at, at + batch)
        np.matmul(windows[part].copy(), matrix, out=result[part])
    squares = np.square(result, out=result).ravel()
    return squares[0::2] + squares[1::2]


def _real(taps: Taps) -> Singles:
    """The same product on interleaved I and Q."""
    matrix = np.empty((2 * len(taps), 2 * taps.shape[1]), dtype=np.float32)
    matrix[0::2, 0::2] = matrix[1::2, 1::2] = taps.real
    matrix[1::2, 0::2] = taps.imag
    matrix[0::2, 1::2] = -taps.imag
    return matrix
