"""The PPG front end, with the fixture's current source in place of a photodiode."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import Estimate, decibels
from hil.analysis.held import held_level
from hil.analysis.uncertainty import Uncertainty, combined, shared
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.injectable.driver import Chip
from hil.errors import BenchError, ChipError
from hil.procedures import noise, pulsed
from hil.procedures.amplifier import PadOutput
from hil.results.plot import Axis, Plot, Series
from hil_instruments.roles import Trace

SETTLING_S = 0.05
LEVEL_S, LEVEL_POINTS = 0.25, 12_500
GUARD_S = 100e-6  # around a pulse, where the integrator resets and settles
STEP_V = (0.1, 0.6)  # at the output, well inside its range
LINEAR = 0.9  # of the output's range
NULL_TRIES = 8
STEADY, USABLE = 0.02, 0.05  # the uncertainty of a change at the output, as a share of a step
TONE_REACH_HZ = 2.0
NOISE_RATE_HZ = 1200.0  # a pulse then spoils one sample at most


@dataclass(frozen=True)
class Gains:
    least_ohm: Estimate
    most_ohm: Estimate
    worst_error: Estimate  # of any setting, against t_INT / C_INT


@dataclass(frozen=True)
class Idac:
    by_code_a: list[Estimate]
    least_step_a: Estimate
    plot: Plot


def gains(bench: Bench, chip: Chip) -> Gains:
    """Measure every integration time at the largest capacitor, then every capacitor.

    The capacitors are measured at the longest time.
    """
    design = chip.file.ppg
    longest = len(design.times_s) - 1
    settings = [(time, 0) for time in range(longest)]
    settings += [(longest, cap) for cap in range(len(design.capacitors_f))]
    with bench.route("ppg") as path, chip.powered(ppg_on=1):
        found = [_gain_ohm(path, chip, *setting) for setting in settings]
    errors = [
        gain.scaled(1 / design.gain_ohm(*setting)) - Estimate(1.0, 0.0)
        for gain, setting in zip(found, settings, strict=True)
    ]
    return Gains(found[0], found[-1], max(errors, key=lambda error: abs(error.value)))


def idac(bench: Bench, chip: Chip) -> Idac:
    """Null each code against the current source, so that the gain's error hardly matters."""
    design, by_code_a = chip.file.ppg, []
    with bench.route("ppg") as path, chip.powered(ppg_on=1):
        gain_ohm = _gain_ohm(path, chip, 0, 0)
        zero = _held_v(path, chip, 0.0)
        # One reading is the zero of every code, so its error is not in the steps between them.
        zero_v = Estimate(zero.value, _common(zero, "zero of the output"))
        for code in chip.file.registers.codes("idac"):
            chip.configure(idac_on=1, idac=code)
            by_code_a.append(
                _balanced_a(path, chip, (code + 1) * design.idac_step_a, zero_v, gain_ohm)
            )
    steps_a = [after - before for before, after in itertools.pairwise(by_code_a)]
    series = Series.of("Measured", range(len(by_code_a)), by_code_a)
    return Idac(
        by_code_a,
        min(steps_a, key=lambda step: step.value),
        Plot("ppg.idac", "Current DAC by code", Axis("Code"), Axis("Current", "A"), (series,)),
    )


def input_noise(bench: Bench, chip: Chip, band_hz: tuple[float, float]) -> noise.Noise:
    """Noise at the lowest gain, which has the widest range, measured through the preamplifier."""
    with bench.route("ppg") as path, chip.powered(ppg_on=1):
        gain_ohm = _gain_ohm(path, chip, 0, 0)
    with bench.route("ppg-noise") as path:
        probe = path.probe("ppg_out")
        reach_v = chip.file.full_scale_v / 2
        with chip.powered(ppg_on=1, ppg_rate=chip.file.registers.codes("ppg_rate")[-1]):
            output = PadOutput(
                path, "ppg_out", (probe.reference_v - reach_v, probe.reference_v + reach_v)
            )
            # Zoom twice: the first trace shows only the scope's quantisation steps.
            held = _Held(output.zoomed(LEVEL_S).zoomed(4 * LEVEL_S))
            total = pulsed.output_density(held, band_hz)
        half_v = (held.pad.window[1] - held.pad.window[0]) / 2
        quiet = replace(held.pad, window=(probe.reference_v - half_v, probe.reference_v + half_v))
        floor = noise.output_density(_Held(quiet), band_hz, floor_of=total)
    scale = gain_ohm / Estimate(1.0, held.accuracy)
    return noise.input_noise(total, floor, scale.value, band_hz, scale.relative, unit="A")


def dynamic_range_db(chip: Chip, noise_a: Estimate) -> Estimate:
    """The ratio of a full-range sine at the lowest nominal gain to the noise."""
    rms_a = chip.file.full_scale_v / chip.file.ppg.gain_ohm(0, 0) / math.sqrt(8)
    if noise_a.value <= 0:
        raise ChipError("the PPG output has no noise above the instrument's; is it stuck?")
    return decibels(noise_a.scaled(1 / rms_a)).scaled(-1)


@dataclass(frozen=True)
class _Held:
    """The output with the reset and ramp of each pulse taken out."""

    pad: PadOutput

    @property
    def accuracy(self) -> float:
        return self.pad.accuracy

    def record(self, duration_s: float, points: int) -> Trace:
        trace = self.pad.record(duration_s, max(points, round(duration_s * NOISE_RATE_HZ)))
        return replace(trace, volts=_without_pulses_under_tone(trace.volts, trace.rate_hz))


def _without_pulses_under_tone(volts: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
    """The carrier's alias can be taller than the pulses, so the median is taken without it."""
    spectrum = np.fft.rfft(volts - volts.mean())
    bins_hz = np.fft.rfftfreq(len(volts), 1 / rate_hz)
    spectrum[np.abs(bins_hz - bins_hz[np.abs(spectrum).argmax()]) > TONE_REACH_HZ] = 0
    tone = np.fft.irfft(spectrum, len(volts))
    if tone.var() < volts.var() / 2:
        return without_pulses(volts)
    return without_pulses(volts - tone) + tone


def without_pulses(samples: NDArray[np.float64]) -> NDArray[np.float64]:
    """The median of each sample and its two neighbours."""
    padded = np.pad(samples, 1, mode="edge")
    before, after = padded[:-2], padded[2:]
    return np.asarray(np.clip(samples, np.minimum(before, after), np.maximum(before, after)))


def _gain_ohm(path: Path, chip: Chip, time_code: int, cap_code: int) -> Estimate:
    """From a step of photocurrent, at the fastest pulse rate that gives a steady output.

    The pulses sample the input, so another rate moves an alias that makes the output wander.
    """
    low_a, high_a = (volts / chip.file.ppg.gain_ohm(time_code, cap_code) for volts in STEP_V)
    due_v, steps_v = STEP_V[1] - STEP_V[0], []
    for rate_code in reversed(chip.file.registers.codes("ppg_rate")):
        chip.configure(ppg_time=time_code, ppg_cap=cap_code, ppg_rate=rate_code)
        steps_v.append(_held_v(path, chip, high_a) - _held_v(path, chip, low_a))
        if steps_v[-1].uncertainty < STEADY * due_v:
            break
    step_v = _usable(min(steps_v, key=lambda step: step.uncertainty), due_v)
    if step_v.value < 5 * step_v.uncertainty:
        raise ChipError("a step of photocurrent does not reach the PPG output")
    step_a = _sourced_a(path, high_a) - _sourced_a(path, low_a)
    return step_v.within(path.probe_accuracy("ppg_out")) / step_a


def _balanced_a(
    path: Path, chip: Chip, amps: float, zero_v: Estimate, gain_ohm: Estimate
) -> Estimate:
    for _ in range(NULL_TRIES):
        swing_v = _usable(
            _held_v(path, chip, amps) - zero_v, chip.file.ppg.idac_step_a * gain_ohm.value
        )
        excess_a = swing_v.within(path.probe_accuracy("ppg_out")) / gain_ohm
        if abs(swing_v.value) < LINEAR * chip.file.full_scale_v / 2:
            return _sourced_a(path, amps) - excess_a
        amps = max(amps - 1.8 * excess_a.value, 0.0)  # it is saturated, so the excess is larger
        if amps > chip.file.ratings.of("pd_in").high:
            break
    raise ChipError(f"no photocurrent balances code {chip.registers['idac']} of the current DAC")


def _sourced_a(path: Path, amps: float) -> Estimate:
    """A source that gives more than it is asked for makes this figure too low."""
    return Estimate(amps, path.drive_accuracy("pd_in").times(-amps))


def _common(reading: Estimate, source: str) -> Uncertainty:
    """The uncertainty of a reading that is used many times, with its own terms as one."""
    own = Uncertainty(each for each in reading.budget if not each.sign)
    return combined(Uncertainty(each for each in reading.budget if each.sign), shared(source, own))


def _usable(change_v: Estimate, due_v: float) -> Estimate:
    if change_v.uncertainty > USABLE * due_v:
        raise BenchError(
            f"the PPG output is uncertain by {change_v.uncertainty / due_v:.0%} of a step, mostly "
            f"from {change_v.budget[0].source}; shield PD_IN, shorten the probes' ground leads, "
            "and switch off supplies and lamps near the fixture"
        )
    return change_v


def _held_v(path: Path, chip: Chip, amps: float) -> Estimate:
    """The mean of what the integrator holds between pulses. Use only differences of two."""
    logic_v = chip.file.full_scale_v
    windows = dict.fromkeys(("ppg_out", "led_gate"), (-0.1, logic_v + 0.1))
    with path.dc("pd_in", amps):
        path.bench.clock.sleep(SETTLING_S)
        traces = path.capture_together(windows, LEVEL_S, points=LEVEL_POINTS)
    output, gate = traces["ppg_out"], traces["led_gate"]
    lit = gate.volts > logic_v / 4
    busy = np.convolve(lit, np.ones(2 * math.ceil(GUARD_S * output.rate_hz) + 1), "same") > 0
    pulse = np.cumsum(np.diff(busy.astype(int), prepend=0) > 0)[~busy]
    counts = np.bincount(pulse)
    if np.count_nonzero(counts) < 4:
        raise ChipError("the LED's gate does not pulse")
    holds_v = np.bincount(pulse, output.volts[~busy])[counts > 0] / counts[counts > 0]
    return held_level(holds_v, float(gate.volts[~busy].mean()))
