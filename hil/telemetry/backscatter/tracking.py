"""Finds a spectral line in a block and follows its phase.

Each estimate uses earlier and later samples, so unlike a PLL it loses no bits to pull-in.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.telemetry.backscatter.link import Floats, Iq

MAX_STRENGTH = 4.0  # times the median; a carrier switching off is a million times a sideband
ROWS_PER_SEGMENT = 16  # of the periodogram: fine enough to start from, coarse enough for drift
FREQUENCY_POOL, FREQUENCY_SMOOTHING = 4, 7  # phasors for one reading of frequency, and readings
TABLE_BITS = 10  # of phase, which leave an error 55 dB down
_CIRCLE = np.exp(2j * np.pi * (np.arange(1 << TABLE_BITS) + 0.5) / (1 << TABLE_BITS)).astype("c8")


def rotation(cycles: Floats) -> Iq:
    """exp(j·2π·cycles), from a table."""
    return _CIRCLE.take(np.floor(cycles * len(_CIRCLE)).astype(np.int64) & (len(_CIRCLE) - 1))


def tone(frequency: float, samples: NDArray[np.uint32]) -> Iq:
    """The same for a steady frequency, and faster: the phase wraps by integer overflow."""
    step = np.uint32(round(frequency * 2**32) % 2**32)
    return _CIRCLE.take(samples * step >> np.uint32(32 - TABLE_BITS))


def limiter_weights(strengths: NDArray[Any]) -> NDArray[np.float32]:
    """Weights that scale parts of a block to at most 1, so that no click dominates the signal."""
    sampled = strengths[:: len(strengths) // 64 | 1]
    live = np.sort(sampled[sampled > 0])
    cap = MAX_STRENGTH * live[len(live) // 2] if len(live) else 0.0
    weights: NDArray[np.float32] = 1 / np.maximum(strengths, max(cap, 1e-35), dtype=np.float32)
    return weights


def smooth(values: NDArray[Any], width: int) -> NDArray[Any]:
    """A centred sum under a Hann window of an odd width."""
    return np.correlate(values, _hann(width), "full")[width // 2 : width // 2 + len(values)]


def row_sums(values: NDArray[Any], row: int) -> NDArray[Any]:
    sums: NDArray[Any] = values.reshape(-1, row) @ np.ones(row, dtype=values.dtype)
    return sums


def strongest_line(rows: NDArray[Any], low: float, high: float, rank: int = 0) -> float:
    """The strongest line's frequency in cycles per sample, for a signal cut into rows.

    Rank 1 gives the second strongest instead.
    """
    signal = (rows * limiter_weights(np.abs(rows).sum(axis=1))[:, None]).ravel()
    length = ROWS_PER_SEGMENT * rows.shape[1]
    segments = np.zeros((-(-len(signal) // length), length), dtype=signal.dtype)
    segments.ravel()[: len(signal)] = signal
    bins = np.arange(int(np.floor(low * length)) - 1, int(np.ceil(high * length)) + 2)
    power = (np.abs(np.fft.fft(segments)[:, bins]) ** 2).sum(axis=0)
    # Three bins hold a line's power wherever it falls; frames put lesser lines close by.
    lines = power[:-2] + power[1:-1] + power[2:]
    for _ in range(rank + 1):
        peak = int(np.argmax(lines))
        lines[max(peak - 3, 0) : peak + 4] = 0
    return float(bins[peak + np.argmax(power[peak : peak + 3])] / length)


def follow(phasors: Iq, width: int) -> Floats:
    """The unwrapped phase in cycles, smoothed over `width` phasors. It may turn by up to half a
    cycle from one to the next. Two more values at each end continue it in a straight line."""
    phasors = phasors * limiter_weights(np.abs(phasors))
    # Take the local frequency out first, or smoothing would cancel a line that has drifted.
    count = len(phasors) - 1
    turns = np.zeros(-(-count // FREQUENCY_POOL) * FREQUENCY_POOL, dtype=np.complex64)
    np.multiply(phasors[1:], phasors[:-1].conj(), out=turns[:count])
    steps = _smooth_angle(row_sums(turns, FREQUENCY_POOL), FREQUENCY_SMOOTHING)
    steps = steps.repeat(FREQUENCY_POOL)[:count]
    cycles = np.zeros(len(phasors) + 4)
    inner = cycles[2:-2]
    np.cumsum(steps, out=inner[1:])
    rest = _smooth_angle(phasors * rotation(-inner), width)
    rest[1:] -= np.rint(rest[1:] - rest[:-1]).cumsum()
    inner += rest
    cycles[:2] = inner[0] - 2 * steps[0], inner[0] - steps[0]
    cycles[-2:] = inner[-1] + steps[-1], inner[-1] + 2 * steps[-1]
    return cycles


def row_centres(cycles: Floats, pitch: float, row: int) -> Floats:
    """Where the result of `follow` applies, for rows of samples that begin `pitch` apart."""
    return pitch * np.arange(-2.0, len(cycles) - 2) + (row - 1) / 2


def _smooth_angle(phasors: Iq, width: int) -> Floats:
    radians = np.arctan2(smooth(phasors.imag, width), smooth(phasors.real, width))
    cycles: Floats = np.multiply(radians, 1 / (2 * np.pi), dtype=np.float64)
    return cycles


@cache
def _hann(width: int) -> NDArray[np.float32]:
    return np.hanning(width + 2)[1:-1].astype(np.float32)
