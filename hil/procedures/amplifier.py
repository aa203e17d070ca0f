"""Gain, bandwidth, distortion and rejection of any amplifier, with the generator at its input."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from hil.analysis.estimate import Estimate, decibels
from hil.analysis.response import HALF_POWER, Response
from hil.analysis.sine import Sine, fit_sine
from hil.analysis.uncertainty import Uncertainty, combined, itemised, term
from hil.bench.path import Path, Window
from hil.errors import ChipError
from hil.results.plot import Series
from hil_instruments.roles import Trace

LEAST_CYCLES = 2
MOST_CYCLES = 400
POINTS_PER_CYCLE = 40  # a scope that averages between samples then droops by only 0.1%
LEAST_POINTS = 1000
QUICK_S, CAREFUL_S = 0.25, 4.0
# Of generator and scope together, from one audio frequency to another.
FLATNESS = term("flatness of generator and scope", 0.003)
SWEEP_STEP = 10 ** (1 / 3)
FURTHER_STEPS = 6  # how far beyond its sweep a corner is looked for
LOWEST_HZ = 0.0045  # two cycles of anything slower outlast a scope's longest record


class Output(Protocol):
    """Wherever an amplifier's output can be read: a pad, a converter, a frequency."""

    @property
    def accuracy(self) -> float:
        """The relative uncertainty of an amplitude, at k = 2."""

    def record(self, duration_s: float, points: int) -> Trace: ...


@dataclass(frozen=True)
class PadOutput:
    """An amplifier's output at a pad, which the scope records within `window`."""

    path: Path
    pad: str
    window: Window

    @property
    def accuracy(self) -> float:
        return self.path.probe_accuracy(self.pad)

    def record(self, duration_s: float, points: int) -> Trace:
        return self.path.capture(self.pad, self.window, duration_s, points=points)

    def zoomed(self, duration_s: float, margin: float = 3.0) -> "PadOutput":
        """A copy whose window is `margin` times as tall as the pad's present swing."""
        volts = self.record(duration_s, 100_000).volts
        centre_v, half_v = float(volts.max() + volts.min()) / 2, margin * float(np.ptp(volts)) / 2
        return replace(self, window=(centre_v - half_v, centre_v + half_v))


@dataclass(frozen=True)
class Amplifier:
    """An amplifier at one setting, with a test level that suits it."""

    path: Path
    input_pad: str
    output: Output
    input_vpp: float
    bias: float = 0.0  # at the input

    @property
    def accuracy(self) -> Uncertainty:
        reading = itemised(self.output.accuracy, "reading of the output")
        return combined(self.path.drive_accuracy(self.input_pad), reading)

    def tone(self, frequency_hz: float, duration_s: float, *, highest_order: int = 1) -> Sine:
        """The output while a sine is applied."""
        cycles = min(max(frequency_hz * duration_s, LEAST_CYCLES), MOST_CYCLES)
        points = max(round(cycles * POINTS_PER_CYCLE * highest_order), LEAST_POINTS)
        with self.path.sine(self.input_pad, frequency_hz, self.input_vpp, offset=self.bias):
            # One cycle is six time constants of any pole near enough to matter.
            self.path.bench.clock.sleep(1 / frequency_hz + 0.02)
            trace = self.output.record(cycles / frequency_hz, points)
        return fit_sine(trace.volts, trace.rate_hz, frequency_hz, highest_order=highest_order)

    def ratio(self, frequency_hz: float, duration_s: float = QUICK_S) -> Estimate:
        """Output over input. The uncertainty is only the scatter, for comparing two readings."""
        return self.tone(frequency_hz, duration_s).vpp.scaled(1 / self.input_vpp)

    def levelled(self, frequency_hz: float, output_vpp: float) -> "Amplifier":
        """A copy with the input lowered until the output is at most about `output_vpp`."""
        amplifier = self
        for _ in range(8):
            found = amplifier.tone(frequency_hz, QUICK_S).vpp
            if found.value < 5 * found.uncertainty:
                raise ChipError(f"a tone on {self.input_pad} does not reach the amplifier's output")
            if found.value < 1.15 * output_vpp:
                break
            amplifier = replace(amplifier, input_vpp=amplifier.input_vpp * output_vpp / found.value)
        return amplifier


def gain_db(amplifier: Amplifier, frequency_hz: float) -> Estimate:
    """The amplifier's gain at one frequency, in dB."""
    return decibels(amplifier.ratio(frequency_hz, CAREFUL_S).within(amplifier.accuracy))


def thd(amplifier: Amplifier, frequency_hz: float, *, highest_order: int = 5) -> Estimate:
    """THD as a fraction. Its uncertainty includes the generator's harmonics and level."""
    path = amplifier.path
    source = math.sqrt(2) * 10 ** (path.bench.accuracy.generator.harmonics_db / 20)
    found = amplifier.tone(frequency_hz, CAREFUL_S, highest_order=highest_order).thd
    return found.within(2 * path.drive_accuracy(amplifier.input_pad)).widened(
        term("generator harmonics", source)
    )


def rejection_db(wanted_db: Estimate, unwanted: Amplifier, frequency_hz: float) -> Estimate:
    """CMRR or PSRR: the wanted gain over the gain from a common-mode input or a supply."""
    leak = unwanted.ratio(frequency_hz, CAREFUL_S)
    if leak.value < leak.uncertainty:
        note = "a lower bound: what leaks through is lost in the noise"
        leak = Estimate(leak.value + leak.uncertainty, 0.0, note)
    return replace(wanted_db - decibels(leak.within(unwanted.accuracy)), note=leak.note)


def sweep(
    amplifier: Amplifier, low_hz: float, high_hz: float, *, duration_s: float = QUICK_S
) -> Response:
    """Sweep downwards at three points a decade, since low tones leave the longest transients."""
    count = round(math.log(high_hz / low_hz, SWEEP_STEP)) + 1
    return Response(_ratios(amplifier, np.geomspace(high_hz, low_hz, count), duration_s))


def corner_hz(
    amplifier: Amplifier, response: Response, side: Literal["low", "high"], midband_hz: float
) -> Estimate:
    """The -3 dB point. The sweep is extended if it ends too soon, then the point is measured."""
    points = dict(response.points)
    for _ in range(FURTHER_STEPS + 1):
        if rough := Response(points).corner_hz(side, midband_hz):
            break
        further_hz = min(points) / SWEEP_STEP if side == "low" else max(points) * SWEEP_STEP
        if further_hz < LOWEST_HZ:
            break
        points |= _ratios(amplifier, [further_hz])
    if not rough:
        end_hz = min(points) if side == "low" else max(points)
        raise ChipError(f"the gain is still above {HALF_POWER:.3f} of its best at {end_hz:.3g} Hz")
    for hz in rough.value, midband_hz:
        points = {f: gain for f, gain in points.items() if abs(math.log(f / hz)) > 0.25}
    points |= _ratios(amplifier, [midband_hz, rough.value], CAREFUL_S)
    # At a single pole's corner, an error in gain is twice that error in frequency.
    return (Response(points).corner_hz(side, midband_hz) or rough).within(2 * FLATNESS)


def response_series(
    label: str, response: Response, style: Literal["line", "dashed"] = "line"
) -> Series:
    """A frequency response in dB, as a series for a plot."""
    hz = np.geomspace(response.frequencies_hz[0], response.frequencies_hz[-1], 120)
    return Series(label, hz, 20 * np.log10(response.at(hz)), style)


def _ratios(
    amplifier: Amplifier, frequencies_hz: Iterable[float], duration_s: float = QUICK_S
) -> dict[float, Estimate]:
    return {float(hz): amplifier.ratio(float(hz), duration_s) for hz in frequencies_hz}
