"""The part of a signal that follows one rhythm in phase and in height."""

import numpy as np

from hil.analysis.vitals.beats import Array
from hil.analysis.vitals.series import TINY

BAND = 0.35  # the fundamental is followed within this fraction of its rate


def harmonics(rows: Array, cycles: Array, count: int) -> Array:
    """The first `count` harmonics of each row's rhythm, which has about `cycles` a sample.

    The result is indexed by harmonic, row and sample. A second rhythm stays out of it even at a
    multiple of the rate, provided that it drifts in phase or goes on while the first one fades.
    """
    length = rows.shape[1]
    size = 1 << (length + length // 4).bit_length()
    offsets = (np.fft.rfftfreq(size) / cycles[:, None] - 1) / BAND
    wave = np.fft.ifft(np.fft.rfft(rows, size) * np.exp(-((offsets**2) ** 2)), size)[:, :length]
    turn, power = wave / (np.abs(wave) + TINY), np.sum(np.abs(wave) ** 2, axis=1) + TINY
    found = []
    for order in range(1, count + 1):
        weights = np.sum(rows * wave.conj(), axis=1) / power * (order * cycles < 0.5)
        found.append(2 * (weights[:, None] * wave).real)
        wave = wave * turn
    return np.array(found)
