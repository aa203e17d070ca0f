"""Prepares samples for filtering: centres them, bridges gaps and removes mains hum."""

import copy
import math
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from hil.analysis.vitals.beats import FASTEST_HZ, Array, Indices, Mask
from hil.analysis.vitals.series import window_starts
from hil.errors import InputError

MAINS_HZ = (50, 60, 100, 120, 150, 180)
MAINS_TOLERANCE = 0.01  # EN 50160, and the sample clock's error
HUM_PROMINENCE = 3.0  # in power, over every line within a heart rate of it
HUM_SURVEY_S = 4.0
HUM_FIT_S = 1.0
RESOLUTION_SAMPLES = 20_000


class Trace:
    def __init__(self, samples: ArrayLike, rate_hz: float) -> None:
        values = np.asarray(samples, dtype=np.float64)
        if values.ndim != 1:
            raise InputError(f"the samples have shape {values.shape}; pass one signal at a time")
        if not 0 < rate_hz < math.inf:
            raise InputError(f"the sample rate is {rate_hz:g} S/s; it must be above zero")
        self.rate_hz = float(rate_hz)
        self.duration_s = len(values) / rate_hz
        valid = np.isfinite(values)
        self.missing: Indices = np.flatnonzero(~valid)
        self.present_s = (len(values) - len(self.missing)) / rate_hz
        present = values[valid] if len(self.missing) else values
        self.range = float(np.ptp(present)) if len(present) else 0.0
        self._present = present
        # Scaled to a range of 1, so that no unit or offset can overflow or lose precision.
        self.values: Array = np.zeros(len(values))
        self.hum = 0.0  # the amplitude removed
        if self.range:
            self.values = (values - present[0]) / self.range
            self._bridge(valid)
            if lines_hz := _hum_lines(self.values, rate_hz):
                self.hum = _remove_lines(self.values, valid, np.array(lines_hz) / rate_hz, rate_hz)
                self._bridge(valid)

    def _bridge(self, valid: Mask) -> None:
        if len(self.missing):
            known = np.flatnonzero(valid)
            self.values[self.missing] = np.interp(self.missing, known, self.values[known])

    @property
    def resolution(self) -> float:
        """The smallest step between the samples' values, as a fraction of their range."""
        levels = np.unique(self._present[:: 1 + len(self._present) // RESOLUTION_SAMPLES])
        return float(np.diff(levels).min(initial=self.range)) / self.range

    def finer(self, factor: int) -> Self:
        """A copy interpolated to `factor` times the rate, so that `means` shows no staircase."""
        if factor == 1:
            return self
        nodes = np.arange(-2.0, 4.0)
        weights = np.vander(np.arange(factor) / factor, 6) @ np.linalg.inv(np.vander(nodes))
        rows = sliding_window_view(np.pad(self.values, (2, 3), mode="edge"), 6)
        fine = copy.copy(self)
        vars(fine).pop("_sums", None)
        fine.values, fine.rate_hz = (rows @ weights.T).ravel(), factor * self.rate_hz
        fine.missing = (factor * self.missing[:, None] + np.arange(factor)).ravel()
        return fine

    @cached_property
    def _sums(self) -> Array:
        sums = np.zeros(len(self.values) + 1)
        np.cumsum(self.values, out=sums[1:])
        return sums

    def integral(self, times_s: Array) -> Array:
        """The integral up to each time. The signal holds its end values beyond the record."""
        position = times_s * self.rate_hz + 0.5
        whole = np.clip(position.astype(np.intp), 0, len(self.values) - 1)
        position -= whole
        position *= self.values.take(whole)
        position += self._sums.take(whole)
        return position / self.rate_hz

    def means(self, edges_s: Array) -> Array:
        """The mean between each edge and the next, along the last axis."""
        return np.diff(self.integral(edges_s)) / np.diff(edges_s)

    def missing_s(self, from_s: Array, to_s: Array) -> Array:
        first, last = (np.searchsorted(self.missing, t * self.rate_hz) for t in (from_s, to_s))
        return np.asarray((last - first) / self.rate_hz)


def _hum_lines(values: Array, rate_hz: float) -> list[float]:
    """Find hum as isolated lines: a mouse's heartbeat has harmonics at 50 and 60 Hz too."""
    length = min(len(values), round(HUM_SURVEY_S * rate_hz))
    if length < max(HUM_FIT_S * rate_hz, 2 * FASTEST_HZ):
        return []
    rows = sliding_window_view(values, length)[window_starts(len(values), length, most=12)]
    rows = (rows - rows.mean(axis=1, keepdims=True)) * np.hanning(length)
    power = np.mean(np.abs(np.fft.rfft(rows, 2 * length)) ** 2, axis=0)
    hz = np.fft.rfftfreq(2 * length, 1 / rate_hz)
    lines = []
    for mains_hz in MAINS_HZ:
        alias_hz = abs(mains_hz - rate_hz * round(mains_hz / rate_hz))
        distance = np.abs(hz - alias_hz)
        width_hz = MAINS_TOLERANCE * mains_hz + rate_hz / length
        line = np.flatnonzero(distance <= width_hz)
        around = (distance > 2 * width_hz) & (distance < FASTEST_HZ) & (hz > FASTEST_HZ)
        if alias_hz > FASTEST_HZ and around.any():
            top = line[np.argmax(power[line])]
            if power[top] > HUM_PROMINENCE * power[around].max():
                lines.append(float(hz[top]))
    return sorted(set(lines))


def _remove_lines(values: Array, valid: Mask, cycles: Array, rate_hz: float) -> float:
    """Fits and subtracts tones block by block, in place. A notch would ring at every gap."""
    length = round(HUM_FIT_S * rate_hz)
    ramp = np.linspace(-1, 1, length)[:, None]
    angles = 2 * np.pi * np.outer(np.arange(length), cycles)
    tones = np.hstack([np.cos(angles), np.sin(angles)])
    tones = np.hstack([tones, tones * ramp])  # the ramps follow an error in frequency
    design = np.hstack([tones, ramp ** np.arange(3)])
    count = tones.shape[1]

    whole = len(values) // length
    starts = np.append(np.arange(whole) * length, len(values) - length)
    blocks = sliding_window_view(values, length)[starts]
    known = sliding_window_view(valid, length)[starts]
    weights = blocks @ np.linalg.pinv(design, rcond=1e-3).T
    for block in np.flatnonzero(~known.all(axis=1)):
        keep = known[block]
        weights[block] = np.linalg.lstsq(design[keep], blocks[block, keep], rcond=1e-3)[0]
    blocks -= weights[:, :count] @ tones.T
    values[-length:] = blocks[-1]
    values[: whole * length] = blocks[:-1].ravel()
    return float(np.median(np.linalg.norm(weights[:, : count // 2], axis=1)))
