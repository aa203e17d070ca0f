"""A synthetic subject for a generator to play: ECG and PPG that loop without a step."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError

Array = NDArray[np.float64]

# P, Q, R, S and T as Gaussians: height, then delay from R and width in beat intervals.
ECG_WAVES = (
    (0.12, -0.24, 0.03),
    (-0.08, -0.04, 0.012),
    (1.0, 0.0, 0.016),
    (-0.25, 0.045, 0.016),
    (0.25, 0.26, 0.06),
)
# The forward wave, the run-off and the reflection, likewise.
PULSE_WAVES = ((1.0, 0.0, 0.09), (0.55, 0.17, 0.13), (0.3, 0.42, 0.15))
# What a breath does, as peak fractions of a beat's height and of the beat interval.
AMPLITUDE_DEPTH = 0.10
BASELINE_DEPTH = 0.08
RATE_DEPTH = 0.02
ARTEFACT_SHARPNESS = 2.0  # von Mises concentration: the chest moves for a third of each breath
LENGTH_TOLERANCE = 0.25  # how far the loop may be from the length asked for
RATE_TOLERANCE = 0.002  # a loop that meets the rates this well is good enough


@dataclass(frozen=True)
class Phantom:
    """A synthetic ECG and PPG with known rates.

    One loop. The rates are those achieved, when it is played at `rate_hz`.
    """

    ecg: Array  # zero mean, 1 peak to peak
    ppg: Array  # the same, artefact included; a pulse points up
    rate_hz: float
    heart_per_min: float
    breath_per_min: float
    transit_s: float  # from each R peak to the steepest rise of its pulse
    beat_times_s: Array  # the R peaks

    @property
    def duration_s(self) -> float:
        return len(self.ecg) / self.rate_hz


def phantom(
    rate_hz: float,
    *,
    heart_per_min: float = 378.4,
    breath_per_min: float = 57.0,
    transit_s: float = 0.04,
    about_s: float = 20.0,
    artefact: float = 0.0,
) -> Phantom:
    """A loop of whole beats and breaths, a rat's by default.

    Breathing modulates the height, baseline and rate of the beats. `artefact` adds the chest's
    movement to the PPG, that many times as tall as the pulse.
    """
    if not all(0 < n < math.inf for n in (rate_hz, heart_per_min, breath_per_min, about_s)):
        raise InputError("a phantom's sample rate, heart rate, breath rate and length must be > 0")
    beats, breaths = _whole_counts(heart_per_min, breath_per_min, about_s)
    count = round(beats * 60 / heart_per_min * rate_hz)
    if count < 4 * beats:
        raise InputError(f"{rate_hz:g} S/s cannot carry {heart_per_min:g} beats a minute; raise it")
    loop_s = count / rate_hz
    interval_s = loop_s / beats
    times_s = np.arange(count) / rate_hz
    breath_rad_s = 2 * np.pi * breaths / loop_s

    even_s = (np.arange(beats) + 0.5) * interval_s
    beats_s = even_s + RATE_DEPTH / breath_rad_s * np.cos(breath_rad_s * even_s)
    heights = 1 + AMPLITUDE_DEPTH * np.sin(breath_rad_s * beats_s)
    baseline = BASELINE_DEPTH * np.sin(breath_rad_s * times_s)

    def train(waves: tuple[tuple[float, float, float], ...], delay_s: float) -> Array:
        total = np.zeros(count)
        reach = np.arange(-round(1.5 * count / beats), round(1.5 * count / beats))
        for at_s, height in zip(beats_s + delay_s, heights, strict=True):
            near = round(at_s * rate_hz) + reach
            shape = _shape(waves, (near / rate_hz - at_s) / interval_s)
            np.add.at(total, near % count, height * shape)
        return total

    phases = np.linspace(-0.5, 0.5, 10_001)
    pulse = _shape(PULSE_WAVES, phases)
    steepest = phases[np.argmax(np.gradient(pulse))]
    ppg = train(PULSE_WAVES, transit_s - steepest * interval_s) / pulse.max() + baseline
    ppg += artefact * _unit(np.exp(ARTEFACT_SHARPNESS * np.sin(breath_rad_s * times_s)))
    ecg = train(ECG_WAVES, 0.0) + baseline
    return Phantom(
        _unit(ecg), _unit(ppg), rate_hz, 60 / interval_s, 60 * breaths / loop_s, transit_s, beats_s
    )


def _whole_counts(heart_per_min: float, breath_per_min: float, about_s: float) -> tuple[int, int]:
    """The beats and breaths of the loop nearest in length among those that best meet the rates."""
    ratio = heart_per_min / breath_per_min
    wanted = breath_per_min * about_s / 60
    fewest = max(1, math.floor(wanted * (1 - LENGTH_TOLERANCE)))
    loops = [
        (max(1, round(breaths * ratio)), breaths)
        for breaths in range(fewest, math.ceil(wanted * (1 + LENGTH_TOLERANCE)) + 1)
    ]
    return min(
        loops,
        key=lambda n: (max(abs(n[0] / n[1] / ratio - 1), RATE_TOLERANCE), abs(n[1] - wanted)),
    )


def _shape(waves: tuple[tuple[float, float, float], ...], phases: Array) -> Array:
    parts = [height * np.exp(-0.5 * ((phases - at) / width) ** 2) for height, at, width in waves]
    return np.asarray(np.sum(parts, axis=0))


def _unit(wave: Array) -> Array:
    return np.asarray((wave - wave.mean()) / np.ptp(wave))
