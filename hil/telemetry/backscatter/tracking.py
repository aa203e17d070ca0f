"""Finds a spectral line in a block and follows its phase.

Each estimate looks both ways in time, so unlike a loop it has no pull-in and loses no bits to it.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.backscatter.link import Floats, Iq

MAX_VOTE = 4.0  # times the median; a carrier switching off is a million times a sideband
ROWS_PER_SEGMENT = 16  # of the periodogram: fine enough to start from, coarse enough for drift
PHASE_ROWS = 11  # the smoothing of the phase: longer lets less noise in, shorter follows jitter
FREQUENCY_ROWS = 41


@dataclass(frozen=True)
class Phase:
    """Unwrapped cycles at increasing sample numbers, which reach past both ends of the signal."""

    samples: Floats
    cycles: Floats

    def at(self, samples: NDArray[Any]) -> Floats:
        return np.interp(samples, self.samples, self.cycles)


def rotation(cycles: Floats) -> Iq:
    """exp(j·2π·cycles), several times faster for taking the sines in single precision."""
    radians = (cycles - np.rint(cycles)).astype(np.float32)
    radians *= np.float32(2 * np.pi)
    result = np.empty(len(cycles), dtype=np.complex64)
    result.real, result.imag = np.cos(radians), np.sin(radians)
    return result


def votes(strengths: NDArray[Any]) -> NDArray[np.float32]:
    """Weights that scale parts of a block to at most 1, so that no click outvotes the signal."""
    live = np.sort(strengths[strengths > 0])
    cap = MAX_VOTE * live[len(live) // 2] if len(live) else 1.0
    weights: NDArray[np.float32] = 1 / np.maximum(strengths, max(cap, 1e-35), dtype=np.float32)
    return weights


def smooth(values: NDArray[Any], width: int) -> NDArray[Any]:
    """A centred sum under a Hann window of an odd width."""
    return np.convolve(values, _hann(width))[width // 2 : width // 2 + len(values)]


def follow(signal: NDArray[Any], row: int, low: float, high: float) -> Phase:
    """The phase of the strongest line between two frequencies, in cycles per sample.

    It is measured once in `row` samples, and may wander by half a cycle a row from the line.
    """
    rows = signal[: len(signal) // row * row].reshape(-1, row)
    rows = rows * votes(np.abs(rows) @ np.ones(row, dtype=np.float32))[:, None]
    frequency = _strongest(rows, low, high)
    centres = row * np.arange(len(rows)) + (row - 1) / 2
    mixer = rotation(-frequency * (np.arange(row) - (row - 1) / 2))
    phasors = (np.vecdot(mixer.conj(), rows) * rotation(-frequency * centres)).astype(np.complex128)

    # Take the local frequency out first, or smoothing would cancel a line that has drifted.
    steps = np.angle(smooth(phasors[1:] * phasors[:-1].conj(), FREQUENCY_ROWS)) / (2 * np.pi)
    drift = np.concatenate(([0], np.cumsum(steps)))
    rest = np.angle(smooth(phasors * rotation(-drift), PHASE_ROWS)) / (2 * np.pi)
    rest[1:] -= np.cumsum(np.rint(rest[1:] - rest[:-1]))
    wander = drift + rest

    samples = np.concatenate(([centres[0] - 2 * row], centres, [centres[-1] + 2 * row]))
    wander = np.concatenate(([wander[0] - 2 * steps[0]], wander, [wander[-1] + 2 * steps[-1]]))
    return Phase(samples, frequency * samples + wander)


def _strongest(rows: NDArray[Any], low: float, high: float) -> float:
    length = ROWS_PER_SEGMENT * rows.shape[1]
    count = max(rows.size // length, 1)
    spectra = np.fft.fft(rows.ravel()[: count * length].reshape(count, -1), length)
    bins = np.arange(int(np.floor(low * length)) - 1, int(np.ceil(high * length)) + 2)
    power = (np.abs(spectra[:, bins]) ** 2).sum(axis=0)
    # Three bins hold a line's power wherever it falls; frames put lesser lines close by.
    peak = int(np.argmax(power[:-2] + power[1:-1] + power[2:]))
    return float(bins[peak + np.argmax(power[peak : peak + 3])]) / length


@cache
def _hann(width: int) -> Floats:
    return np.hanning(width + 2)[1:-1]
