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
    rows = rows.astype(np.float32)  # for speed
    offsets = ((np.fft.rfftfreq(size) / cycles[:, None] - 1) / BAND).astype(np.float32)
    wave = np.fft.ifft(np.fft.rfft(rows, size) * np.exp(-((offsets**2) ** 2)), size)[:, :length]
    height = np.abs(wave)
    turn, power = wave * (1 / (height + TINY)), np.sum(height**2, axis=1) + TINY
    found = []
    for order in range(1, count + 1):
        weights = 2 * np.einsum("ij,ij->i", rows, wave).conj() / power * (order * cycles < 0.5)
        found.append((weights[:, None] * wave).real)
        wave = wave * turn
    return np.array(found)
