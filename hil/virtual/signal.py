"""Analogue signals of the model: periodic stimulus, noise, and the instants that sample them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Response = Callable[[Floats], Complexes]  # gain against frequency in Hz

FEW_HARMONICS = 8  # up to here summing is quicker than a table, and exact
WANDER_PERIODS_S = np.array([41.0, 97.0, 263.0])
WANDER_STEP_S = 0.05  # over which the wander is a straight line
NOISE_IMAGES = 3  # sampling folds noise from this many multiples of the rate on either side
IMAGE_KNOTS = 512  # what folds is smooth, so it is worked out at this many frequencies


@dataclass(frozen=True)
class Grid:
    """Evenly spaced instants. Each sample is the mean over `aperture_s` around its instant."""

    start_s: float
    step_s: float
    count: int
    aperture_s: float = 0.0

    @property
    def times_s(self) -> Floats:
        return self.start_s + self.step_s * np.arange(self.count, dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Signal:
    """dc + Re Σ harmonics[k - 1]·exp(j·2π·k·frequency_hz·(t - origin_s)), in steady state.

    `interference` is what the lab adds to it. Every method includes that.
    """

    dc: float = 0.0
    frequency_hz: float = 0.0
    harmonics: Complexes = field(default_factory=lambda: np.zeros(0, dtype=np.complex128))
    origin_s: float = 0.0
    interference: tuple["Signal", ...] = ()
    wander: float = 0.0  # the most that the frequency strays, as a fraction

    @classmethod
    def sine(cls, frequency_hz: float, peak: float, dc: float = 0.0, origin_s: float = 0.0) -> Self:
        return cls(dc, frequency_hz, np.array([-1j * peak]), origin_s)

    @classmethod
    def looped(cls, samples: Floats, rate_hz: float, origin_s: float = 0.0) -> Self:
        spectrum = np.fft.rfft(samples) / len(samples)
        harmonics = 2 * spectrum[1 : (len(samples) + 1) // 2]
        return cls(float(spectrum[0].real), rate_hz / len(samples), harmonics, origin_s)

    def scaled(self, gain: float) -> Self:
        others = tuple(other.scaled(gain) for other in self.interference)
        return replace(
            self, dc=gain * self.dc, harmonics=gain * self.harmonics, interference=others
        )

    def filtered(self, response: Response) -> Self:
        gains = response(self.frequency_hz * np.arange(len(self.harmonics) + 1, dtype=np.float64))
        return replace(
            self,
            dc=self.dc * gains[0].real,
            harmonics=self.harmonics * gains[1:],
            interference=tuple(other.filtered(response) for other in self.interference),
        )

    def on(self, grid: Grid) -> Floats:
        if not grid.aperture_s:
            return self.at(grid.times_s)
        return self.filtered(lambda hz: np.sinc(hz * grid.aperture_s).astype(complex)).at(
            grid.times_s
        )

    def at(self, times_s: Floats) -> Floats:
        return sum((other.at(times_s) for other in self.interference), self._own_at(times_s))

    def extremes(self) -> tuple[float, float]:
        reach = sum(float(np.abs(other.harmonics).sum()) for other in self.interference)
        return float(self._period.min()) - reach, float(self._period.max()) + reach

    def _own_at(self, times_s: Floats) -> Floats:
        if not self.harmonics.any():
            return np.full(len(times_s), self.dc, dtype=np.float64)
        elapsed_s = times_s - self.origin_s
        if self.wander and len(times_s):
            elapsed_s += self.wander * _wandered_s(elapsed_s)
        cycles = self.frequency_hz * elapsed_s
        cycles -= np.floor(cycles)
        if len(self.harmonics) > FEW_HARMONICS:
            position = cycles * len(self._period)
            index = position.astype(np.int64)
            before, after = (self._period.take(at, mode="wrap") for at in (index, index + 1))
            between: Floats = before + (position - index) * (after - before)
            return between
        values = np.full(len(times_s), self.dc, dtype=np.float64)
        for order, harmonic in enumerate(self.harmonics, start=1):
            if harmonic:
                values += abs(harmonic) * np.cos(2 * np.pi * order * cycles + np.angle(harmonic))
        return values

    @cached_property
    def _period(self) -> Floats:
        count = 1 << (8 * len(self.harmonics) + 255).bit_length()
        return count * np.fft.irfft(np.concatenate(([self.dc], self.harmonics / 2)), count)


def _wandered_s(times_s: Floats) -> Floats:
    """The lead of a clock whose rate strays slowly by up to ±1."""
    first_s, last_s = float(times_s.min()), float(times_s.max())
    count = min(math.ceil((last_s - first_s) / WANDER_STEP_S) + 2, len(times_s) + 1)
    knots_s, omegas = np.linspace(first_s, last_s, count), 2 * np.pi / WANDER_PERIODS_S
    leads_s = (1 / len(omegas) / omegas) @ np.sin(np.outer(omegas, knots_s))
    return np.asarray(np.interp(times_s, knots_s, leads_s))


def noise(rng: np.random.Generator, psd: Callable[[Floats], Floats], grid: Grid) -> Floats:
    """Gaussian noise of a one-sided power spectral density, aliased as the grid samples it."""
    count = 1 << max(grid.count - 1, 1).bit_length()
    rate_hz = 1 / grid.step_s
    bins_hz = np.fft.rfftfreq(count, grid.step_s)[1:]

    def sampled(hz: Any) -> Floats:
        return psd(hz) * np.sinc(hz * grid.aperture_s) ** 2 if grid.aperture_s else psd(hz)

    knots_hz = np.linspace(bins_hz[0], bins_hz[-1], min(len(bins_hz), IMAGE_KNOTS))
    images = (image for image in range(-NOISE_IMAGES, NOISE_IMAGES + 1) if image)
    folded = sum(sampled(np.abs(knots_hz + image * rate_hz)) for image in images)
    density = sampled(bins_hz) + np.interp(bins_hz, knots_hz, folded)
    white = rng.standard_normal(2 * len(bins_hz)).view(np.complex128)
    spectrum = np.concatenate(([0], white * np.sqrt(density * rate_hz * count / 4)))
    return np.fft.irfft(spectrum, count)[: grid.count]
