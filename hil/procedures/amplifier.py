"""Gain, bandwidth, distortion and rejection of any amplifier, with the generator at its input."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from hil.analysis.estimate import COVERAGE, Estimate, decibels, fraction_db
from hil.analysis.response import HALF_POWER, Response
from hil.analysis.sine import Sine
from hil.analysis.uncertainty import Uncertainty, combined, itemised, term
from hil.bench.path import Path, Window
from hil.errors import BenchError, ChipError
from hil.procedures.tones import INTERFERENCE, Tone
from hil.results.plot import Series
from hil_instruments.errors import Clipped, SettingError
from hil_instruments.roles import Trace

QUICK_S, CAREFUL_S = 0.25, 4.0
# Of generator and scope together, from one audio frequency to another.
FLATNESS = term("flatness of generator and scope", 0.003)
SWEEP_STEP = 10 ** (1 / 3)
FURTHER_STEPS = 6  # how far beyond its sweep a corner is looked for
LOWEST_HZ = 0.0045  # two cycles of anything slower outlast a scope's longest record
RANGE_STEP, MOST_RANGE_STEPS = 2.5, 4  # a step always reaches the next of a 1-2-5 series
WANTED_SCATTER = 0.001  # of a gain; a record is no longer than this needs
LINEAR = 0.01  # the change of gain, on halving the level, that still counts as a small signal
MOST_HALVINGS = 6
MOST_COMPRESSION = 0.1  # by the lab's interference
DROWNED = 0.05  # of the wanted output: with more uncertainty, a missing tone proves nothing
CORNER_ROUNDS, CORNER_NEAR = 4, 0.05  # a corner is measured until a tone has been this near it
QUIETER = "shield the fixture, shorten its leads, and switch off supplies and lamps near it"


class Output(Protocol):
    """Wherever an amplifier's output can be read: a pad, a converter, a frequency."""

    @property
    def accuracy(self) -> float:
        """The relative uncertainty of an amplitude, at k = 2."""

    def record(self, duration_s: float, points: int) -> Trace: ...


@dataclass
class PadOutput:
    """An amplifier's output at a pad, which the scope records within `window`.

    If a record leaves the screen, the window widens, stays wide, and the record is taken again.
    """

    path: Path
    pad: str
    window: Window

    @property
    def accuracy(self) -> float:
        return self.path.probe_accuracy(self.pad)

    def record(self, duration_s: float, points: int) -> Trace:
        window, clipped = self.window, None
        for _ in range(MOST_RANGE_STEPS + 1):
            try:
                trace = self.path.capture(self.pad, window, duration_s, points=points)
            except Clipped as error:
                clipped, window = error, _around(*window, RANGE_STEP)
            except SettingError:
                if clipped is None:
                    raise
                break  # the scope has no wider range
            else:
                self.window = window
                return trace
        assert clipped is not None
        raise clipped

    def zoomed(self, duration_s: float, margin: float = 3.0, *, vpp: float = 0.0) -> "PadOutput":
        """A copy whose window is `margin` times the pad's present swing, plus a tone of `vpp`."""
        volts = self.record(duration_s, 100_000).volts
        low_v, high_v = _around(float(volts.min()), float(volts.max()), margin)
        return replace(self, window=(low_v - vpp / 2, high_v + vpp / 2))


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
        """The output while a sine is applied.

        If the lab has a line there or at a harmonic, it is the mean of a sine on either side.
        """
        return self.play(Tone.clear(self.idle, frequency_hz, duration_s, highest_order))

    def idle(self, duration_s: float, points: int) -> Trace:
        """The output with the generator connected, but still."""
        with self.path.dc(self.input_pad, self.bias):
            self.path.bench.clock.sleep(0.02)
            return self.output.record(duration_s, points)

    def play(self, tone: Tone) -> Sine:
        """The output under a tone that has been planned."""
        traces = []
        for hz in tone.frequencies_hz:
            with self.path.sine(self.input_pad, hz, self.input_vpp, offset=self.bias):
                # One cycle is six time constants of any pole near enough to matter.
                self.path.bench.clock.sleep(1 / hz + 0.02)
                traces.append(self.output.record(tone.duration_s, tone.points))
        return tone.read(traces)

    def ratio(self, frequency_hz: float, duration_s: float = QUICK_S) -> Estimate:
        """Output over input. The uncertainty is only the scatter, for comparing two readings."""
        return self.tone(frequency_hz, duration_s).vpp.scaled(1 / self.input_vpp)

    def levelled(self, frequency_hz: float, output_vpp: float) -> "Amplifier":
        """A copy with the input lowered until the output is at most about `output_vpp`."""
        amplifier, tone = self, Tone.clear(self.idle, frequency_hz, QUICK_S)
        for _ in range(8):
            found = amplifier.play(tone).vpp
            if found.value < 5 * found.uncertainty:
                found = amplifier.tone(frequency_hz, CAREFUL_S).vpp
            if found.value < 5 * found.uncertainty:
                lined = found.budget and found.budget[0].source == INTERFERENCE
                if lined or found.uncertainty > DROWNED * output_vpp:
                    raise BenchError(f"interference drowns the tone on {self.input_pad}; {QUIETER}")
                raise ChipError(f"a tone on {self.input_pad} does not reach the amplifier's output")
            if found.value < 1.15 * output_vpp:
                break
            amplifier = replace(amplifier, input_vpp=amplifier.input_vpp * output_vpp / found.value)
        return amplifier


@dataclass(frozen=True)
class SmallSignal:
    """The gain at a level so low that halving it makes no difference."""

    amplifier: Amplifier  # at twice the level that `ratio` was read at
    ratio: Estimate  # output over input, with the lab's interference as it is
    by_tone: Uncertainty  # how far the tone of `amplifier` may compress the gain, as a fraction
    by_lab: Uncertainty  # and how far the interference may

    def undisturbed(self) -> Estimate:
        """The ratio in a quiet lab. Like `Amplifier.ratio`, it leaves out the accuracy."""
        return self.ratio.within(self.by_lab)


def small_signal(amplifier: Amplifier, frequency_hz: float) -> SmallSignal:
    """Halves the level until the gain no longer changes.

    Raises `BenchError` if interference is so strong that no signal is small.
    """
    found = _halved(amplifier, frequency_hz)
    _bearable(found.by_lab)
    return found


def _halved(amplifier: Amplifier, frequency_hz: float) -> SmallSignal:
    first = Tone.at(frequency_hz, QUICK_S)
    duration_s = first.duration_s
    if duration_s < CAREFUL_S:
        wanted = (2 * amplifier.play(first).vpp.relative / WANTED_SCATTER) ** 2
        duration_s = min(max(duration_s * wanted, 4 * QUICK_S), CAREFUL_S)
    tone = Tone.clear(amplifier.idle, frequency_hz, duration_s)
    smaller, half, per_square_v = amplifier, amplifier.play(tone).vpp, math.inf
    for halvings in range(MOST_HALVINGS):
        try:
            lower = replace(smaller, input_vpp=smaller.input_vpp / 2)
            amplifier, full, smaller, half = smaller, half, lower, lower.play(tone).vpp
        except SettingError:  # the generator goes no lower
            if halvings:
                break
            amplifier = replace(smaller, input_vpp=2 * smaller.input_vpp)
            full = amplifier.play(tone).vpp
        change = half.scaled(2) / full
        # Compression goes with the square of the level, or faster, so halving shows 3/4 of it.
        by_tone = math.hypot(COVERAGE * (change.value - 1), change.uncertainty) / 0.75
        per_square_v = min(per_square_v, by_tone / (full.value / 2) ** 2)
        if abs(change.value - 1) < max(LINEAR, change.uncertainty):
            break
    compression = term("compression by the tone", by_tone)
    ratio = half.scaled(1 / smaller.input_vpp).within(compression.times(1 / 4))
    return SmallSignal(amplifier, ratio, compression, _by_lab(per_square_v, tone))


def gain_db(amplifier: Amplifier, frequency_hz: float) -> Estimate:
    """The amplifier's small-signal gain at one frequency, in dB."""
    return decibels(small_signal(amplifier, frequency_hz).undisturbed().within(amplifier.accuracy))


def thd(amplifier: Amplifier, frequency_hz: float, *, highest_order: int = 5) -> Estimate:
    """THD as a fraction. Its uncertainty includes the generator's harmonics and level."""
    path = amplifier.path
    source = math.sqrt(2) * 10 ** (path.bench.accuracy.generator.harmonics_db / 20)
    tone = Tone.clear(amplifier.idle, frequency_hz, CAREFUL_S, highest_order)
    sine = amplifier.play(tone)
    # A cubic compresses by three times its THD, and interference that takes a share of a soft
    # limiter's gain takes three times that share of its THD.
    by_lab = _bearable(_by_lab(COVERAGE * 3 * sine.thd.value / (sine.vpp.value / 2) ** 2, tone))
    found = sine.thd.within(path.drive_accuracy(amplifier.input_pad).times(2), by_lab.times(3))
    return found.widened(term("generator harmonics", source))


def rejection_db(wanted_db: Estimate, unwanted: Amplifier, frequency_hz: float) -> Estimate:
    """CMRR or PSRR: the wanted gain over the gain from a common-mode input or a supply."""
    leak = unwanted.ratio(frequency_hz, CAREFUL_S)
    if leak.uncertainty < LINEAR * leak.value:  # clear enough of the noise to show compression
        leak = _halved(unwanted, frequency_hz).ratio
    elif leak.value < leak.uncertainty:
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
    """The small-signal -3 dB point. The sweep is extended if it ends too soon.

    The point is then measured, and sought again if the gain there depends on the level.
    """
    # Interference lowers the gain alike at both frequencies, so it drops out of the corner.
    reference = {midband_hz: small_signal(amplifier, midband_hz).ratio}
    points = _replaced(response.points, reference)
    corner = _bracketed(amplifier, points, side, midband_hz)
    for _ in range(CORNER_ROUNDS):
        tried_hz = corner.value
        found = _halved(amplifier, tried_hz)
        if found.amplifier.input_vpp < amplifier.input_vpp:  # so the sweep was too loud here
            amplifier = found.amplifier
            points = _ratios(amplifier, [tried_hz * SWEEP_STEP, tried_hz / SWEEP_STEP])
        points = _replaced(points, {tried_hz: found.ratio} | reference)
        corner = _bracketed(amplifier, points, side, midband_hz)
        if abs(math.log(corner.value / tried_hz)) < CORNER_NEAR:
            break
    # At a single pole's corner, an error in gain is twice that error in frequency.
    return corner.within(FLATNESS.times(2))


def response_series(
    label: str, response: Response, style: Literal["line", "dashed"] = "line"
) -> Series:
    """A frequency response in dB, as a series for a plot. Its band is the readings' scatter."""
    hz = np.geomspace(response.frequencies_hz[0], response.frequencies_hz[-1], 120)
    scatter_db = [fraction_db(float(response.scatter_at(each))) for each in hz]
    return Series(label, hz, 20 * np.log10(response.at(hz)), style, scatter_db)


def _around(low: float, high: float, factor: float) -> Window:
    centre, half = (low + high) / 2, factor * (high - low) / 2
    return centre - half, centre + half


def _by_lab(per_square_v: float, tone: Tone) -> Uncertainty:
    """Through a cubic, other lines compress a tone twice as much as its own power does."""
    return term("compression by interference", per_square_v * 4 * tone.lines_rms**2)


def _bearable(by_lab: Uncertainty) -> Uncertainty:
    if by_lab > MOST_COMPRESSION:
        raise BenchError(f"interference such as hum may be saturating the amplifier; {QUIETER}")
    return by_lab


def _replaced(points: dict[float, Estimate], new: dict[float, Estimate]) -> dict[float, Estimate]:
    """With the new points, and without old ones so near them that a spline would swing."""
    apart = (hz for hz in points if all(abs(math.log(hz / other)) > 0.25 for other in new))
    return {hz: points[hz] for hz in apart} | new


def _bracketed(
    amplifier: Amplifier,
    points: dict[float, Estimate],
    side: Literal["low", "high"],
    midband_hz: float,
) -> Estimate:
    """The corner among these points. It adds to them until they reach beyond it."""
    for step in range(FURTHER_STEPS + 1):
        if len(points) > 1 and (corner := Response(points).corner_hz(side, midband_hz)):
            return corner
        end_hz = min(points) if side == "low" else max(points)
        further_hz = end_hz / SWEEP_STEP if side == "low" else end_hz * SWEEP_STEP
        if further_hz < LOWEST_HZ or step == FURTHER_STEPS:
            break
        points |= _ratios(amplifier, [further_hz])
    raise ChipError(f"the gain is still above {HALF_POWER:.3f} of its best at {end_hz:.3g} Hz")


def _ratios(
    amplifier: Amplifier, frequencies_hz: Iterable[float], duration_s: float = QUICK_S
) -> dict[float, Estimate]:
    return {float(hz): amplifier.ratio(float(hz), duration_s) for hz in frequencies_hz}
