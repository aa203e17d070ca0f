"""The front end, from the photodiode's pad to the integrator's output."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.held import held_level
from hil.analysis.uncertainty import shared
from hil.bench.path import Path
from hil.chips.ppg_capsule.driver import Chip
from hil.errors import ChipError
from hil.procedures import noise, pulsed
from hil.procedures.amplifier import CAREFUL_S, Amplifier, PadOutput
from hil.results.plot import Axis, Plot, Series
from hil_instruments.roles import Trace

STEP_A = 100e-9  # peak to peak
TONE_HZ = 2.0
BIAS_A = 1e-6  # for the gains: the less light, the less noise
POINTS_PER_PERIOD = 6.5  # the paper's 64,516 points in 50 s
BALANCED = 0.08  # of the supply, either side of its middle
BALANCING_STEPS = 8
MOST_A = 19.9e-6  # the generator's 10 V through the fixture's stage
BALANCING_S, BALANCING_POINTS = 0.2, 1000
OFFSET = 0.01  # of the supply: a bound on the offsets of chip and scope together
GAIN_TOLERANCE = 0.25  # of the designed gain, with which the last step to the balance is calculated


@dataclass(frozen=True)
class HeldOutput:
    """The level that the integrator holds. Reset and ramp take a known part of each period."""

    pad: PadOutput
    chip: Chip

    @property
    def accuracy(self) -> float:
        return self.pad.accuracy

    def record(self, duration_s: float, points: int) -> Trace:
        timing = self.chip.file.timing
        points = max(points, round(POINTS_PER_PERIOD * duration_s / timing.period_s))
        trace = self.pad.record(duration_s, points)
        held = 1 - (timing.reset_s + timing.integration_s / 2) / timing.period_s
        return replace(trace, volts=trace.volts / held)


@dataclass(frozen=True)
class Gains:
    by_setting_ohm: dict[tuple[int, int], Estimate]
    error_max: Estimate  # against the design, as a fraction
    plot: Plot


@dataclass(frozen=True)
class Idac:
    by_code_a: list[Estimate]
    step_min_a: Estimate
    plot: Plot


def gains(chip: Chip) -> Gains:
    file, found = chip.file, {}
    with chip.powered() as path, path.dc("i_ref", BIAS_A):
        bias_a = balance_a(path, chip, BIAS_A, external=True).value
        for setting in file.settings:
            stage = _stage(path, chip, setting, bias_a)
            found[setting] = stage.ratio(TONE_HZ, CAREFUL_S).within(stage.accuracy)
    errors = [gain.scaled(1 / file.gain_ohm(*setting)) for setting, gain in found.items()]
    worst = max(errors, key=lambda ratio: abs(ratio.value - 1))
    designed = [file.gain_ohm(*setting) for setting in found]
    series = (
        Series("T_int·R_f / (R_int·C_int)", designed, designed, "dashed"),
        Series.of("Measured", designed, found.values(), "points"),
    )
    axes = Axis("Designed gain", "ohm", log=True), Axis("Gain", "ohm", log=True)
    plot = Plot("afe.gain", "Gain at every setting", *axes, series)
    return Gains(found, worst.mapped(abs(worst.value - 1), math.copysign(1, worst.value - 1)), plot)


def idac(chip: Chip) -> Idac:
    """Each code's current is the photocurrent that it cancels."""
    design = chip.file.afe
    with chip.powered() as path:
        nulls = [
            balance_a(path, chip, design.reference_a * multiple, idac=code)
            for code, multiple in enumerate(design.idac_multiples)
        ]
    step = min((b - a for a, b in itertools.pairwise(nulls)), key=lambda step: step.value)
    series = Series.of("Measured", range(len(nulls)), nulls)
    plot = Plot("afe.idac", "IDAC by code", Axis("Code"), Axis("Cancelled", "A"), (series,))
    return Idac(nulls, step, plot)


def input_noise(chip: Chip, photocurrent_a: float) -> noise.Noise:
    """Noise at gain codes (0, 0), with the external reference cancelling the photocurrent."""
    band_hz = chip.file.afe.noise_band_hz
    with chip.powered() as path, path.dc("i_ref", photocurrent_a):
        bias_a = balance_a(path, chip, photocurrent_a, external=True).value
        stage = _stage(path, chip, (0, 0), bias_a)
        gain = stage.ratio(TONE_HZ, 2 * CAREFUL_S).within(stage.accuracy)
        with path.dc("pd_in", bias_a):
            total = pulsed.output_density(stage.output, band_hz)
    with chip.bench.route("board") as path:
        off = _output(path, chip, (0, 0), centre_v=0.0)
        floor = noise.output_density(off, band_hz, floor_of=total)
    scale = gain / Estimate(1.0, stage.output.accuracy)
    return noise.input_noise(total, floor, scale.value, band_hz, scale.relative, unit="A")


def balance_a(
    path: Path, chip: Chip, near_a: float, *, idac: int = 0, external: bool = False
) -> Estimate:
    """The photocurrent that leaves the output at mid-supply. The highest gain stays set."""
    file, amps = chip.file, near_a
    for setting in file.settings[0], file.settings[-1]:
        chip.configure(setting, idac=idac, external=external)
        for _ in range(BALANCING_STEPS):
            error_v = _off_centre_v(path, chip, amps)
            excess_a = error_v.scaled(1 / file.gain_ohm(*setting))
            found_a = Estimate(amps, 0.0) - excess_a.within(shared("chip's gain", GAIN_TOLERANCE))
            amps = min(max(found_a.value, 0.0), MOST_A)
            if abs(error_v.value) < BALANCED * file.supply_v:
                break
        else:
            raise ChipError(f"no photocurrent near {near_a:.3g} A brings SI_OUT to mid-supply")
    # A source that gives more than it is asked for makes the figure too low.
    return replace(found_a, value=amps).within(path.drive_accuracy("pd_in").times(-1))


def _off_centre_v(path: Path, chip: Chip, amps: float) -> Estimate:
    supply_v, period_s = chip.file.supply_v, chip.file.timing.period_s
    windows = dict.fromkeys(("si_out", "si_en"), (-0.1, supply_v + 0.1))
    with path.dc("pd_in", amps):
        path.bench.clock.sleep(2 * period_s)
        traces = path.capture_together(windows, BALANCING_S, points=BALANCING_POINTS)
    # The median of a period's samples leaves out its reset and its pulse.
    each = round(period_s * traces["si_out"].rate_hz)
    holds_v, idle_v = (
        np.median(trace.volts[: len(trace.volts) // each * each].reshape(-1, each), axis=1)
        for trace in traces.values()
    )
    level_v = held_level(holds_v, float(idle_v.mean())).within(path.probe_accuracy("si_out"))
    offsets_v = shared("offsets of chip and scope", from_bound(OFFSET * supply_v))
    return level_v - Estimate(supply_v / 2, offsets_v)


def _output(path: Path, chip: Chip, setting: tuple[int, int], centre_v: float) -> HeldOutput:
    half_v = min(STEP_A * chip.file.gain_ohm(*setting) + 0.1, chip.file.supply_v / 2 + 0.1)
    return HeldOutput(PadOutput(path, "si_out", (centre_v - half_v, centre_v + half_v)), chip)


def _stage(path: Path, chip: Chip, setting: tuple[int, int], bias_a: float) -> Amplifier:
    chip.configure(setting, external=True)
    output = _output(path, chip, setting, chip.file.supply_v / 2)
    return Amplifier(path, "pd_in", output, STEP_A, bias_a)
