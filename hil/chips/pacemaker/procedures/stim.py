"""The stimulator's pulses, on the scope."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis.edges import edges_s
from hil.analysis.estimate import COVERAGE, Estimate, from_bound, mean
from hil.analysis.uncertainty import shared, term
from hil.analysis.vitals.rates import coverage
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.pacemaker.driver import Chip
from hil.errors import BenchError, ChipError
from hil.procedures import supply
from hil.results.plot import Axis, Plot, Series
from hil_instruments.roles import Trace

Floats = NDArray[np.float64]

PAD = "stim_out"
START, SETTLED = 0.1, 0.02  # settling runs from 10% of the step until it stays within 2%
PULSES = 10  # averaged for one settling time
START_SMOOTHING_S, SETTLED_SMOOTHING_S = 0.5e-6, 3e-6  # the scope's noise is a third of the band
FINE_POINTS = 60_000  # fast enough that a carrier on the probe cannot alias to a slow wave
BLOCKS = 16  # of a level, whose means give its uncertainty
BATTERY_LIMIT_A = 10e-3


@dataclass(frozen=True)
class Levels:
    lowest_v: Estimate
    highest_v: Estimate
    least_step_v: Estimate  # negative if the DAC is not monotonic
    plots: tuple[Plot, ...]


@dataclass(frozen=True)
class Drive:
    output_ohm: Estimate
    efficiency: Estimate


def levels(bench: Bench, chip: Chip) -> Levels:
    """Measure all levels on one scope range, so that the steps share its gain error.

    The lowest level is also measured on a range of its own.
    """
    codes, (low_v, high_v) = chip.file.registers.codes("stim_level"), chip.file.stim.levels_v
    heights_v, series = [], []
    with bench.route("stim") as path, chip.configured(stim_on=1):
        lowest_v = _height_v(chip, _pulse(path, chip, low_v))
        for code in codes:
            chip.configure(stim_level=code)
            trace = _pulse(path, chip, high_v, trigger_v=0.7 * low_v)
            heights_v.append(_height_v(chip, trace))
            times_s, volts = _smoothed(trace, SETTLED_SMOOTHING_S)
            series.append(Series("", times_s[::100], volts[::100]))
        # Noise has a say in which step reads least, so that step is measured afresh.
        least = int(np.diff([height.value for height in heights_v]).argmin())
        again_v = []
        for code in codes[least : least + 2]:
            chip.configure(stim_level=code)
            again_v.append(_height_v(chip, _pulse(path, chip, high_v, trigger_v=0.7 * low_v)))
    least_v, accuracy = again_v[1] - again_v[0], path.probe_accuracy(PAD)
    output = Axis("Output", "V")
    by_code = Series.of("Measured", codes, heights_v)
    plots = (
        Plot("stim.pulses", "Pulses at every level", Axis("Time", "s"), output, tuple(series)),
        Plot("stim.levels", "Pulse height by code", Axis("Code"), output, (by_code,)),
    )
    lowest_v, highest_v, least_v = (v.within(accuracy) for v in (lowest_v, heights_v[-1], least_v))
    return Levels(lowest_v, highest_v, least_v, plots)


def settling_s(bench: Bench, chip: Chip) -> Estimate:
    """The settling time of the highest level, without a load."""
    top, top_v = chip.file.registers.codes("stim_level")[-1], chip.file.stim.levels_v[1]
    with bench.route("stim") as path, chip.configured(stim_on=1, stim_level=top):
        traces = [_pulse(path, chip, top_v) for _ in range(PULSES)]
    found = mean([_settling_s(chip, trace) for trace in traces])
    scatter = term("scatter", found.uncertainty * coverage(PULSES - 1) / COVERAGE)
    # A running mean delays an exponential's crossing by this much; other shapes differ.
    time_constant_s = max(found.value, SETTLED_SMOOTHING_S) / math.log((1 - START) / SETTLED)
    delay_s = SETTLED_SMOOTHING_S**2 / 24 / time_constant_s
    timebase = shared("scope timebase", -from_bound(bench.accuracy.scope.timebase))
    return (
        Estimate(found.value - delay_s, scatter)
        .widened(term("smoothing", delay_s))
        .within(timebase)
    )


def drive(bench: Bench, chip: Chip) -> Drive:
    """Output resistance and efficiency at the highest level, from the drop under load."""
    design, battery_v = chip.file.stim, chip.file.battery_v
    top, top_v = chip.file.registers.codes("stim_level")[-1], design.levels_v[1]
    with bench.route("stim") as path, chip.configured(stim_on=1, stim_level=top):
        open_v = _height_v(chip, _pulse(path, chip, top_v))
    with (
        bench.route("stim-loaded") as path,
        bench.smu.voltage(battery_v, limit_a=BATTERY_LIMIT_A),
        chip.configured(stim_on=1, stim_level=top),
    ):
        pulse = _pulse(path, chip, top_v)
        train = _pulse(path, chip, top_v, duration_s=1.5 / design.rate_hz)
        battery_w = supply.as_power(bench, supply.current_a(bench), battery_v)

    loaded_v = _height_v(chip, pulse)
    load_ohm = Estimate(design.load_ohm, 0.0).within(
        shared("stimulator's load", -from_bound(design.load_tolerance))
    )
    # Both heights are read on the same screen, so the scope's gain cancels.
    output_ohm = (open_v / loaded_v - Estimate(1.0, 0.0)) * load_ohm
    load_w = (
        _mean_square_v2(chip, pulse, train).within(path.probe_accuracy(PAD).times(2)) / load_ohm
    )
    if load_w.value >= battery_w.value:
        raise BenchError(
            f"the load seems to take {load_w.value:.3g} W while the battery gives "
            f"{battery_w.value:.3g} W, an efficiency above 1; check that the load of "
            f"{design.load_ohm:g} Ω is connected, and that only the SMU feeds the battery pad"
        )
    if output_ohm.value < -2 * output_ohm.uncertainty:
        raise BenchError(
            f"the pulse is higher with its load ({loaded_v.value:.3g} V) than without "
            f"({open_v.value:.3g} V); check the relays and probes of routes stim and stim-loaded"
        )
    return Drive(output_ohm, load_w / battery_w)


def _mean_square_v2(chip: Chip, pulse: Trace, train: Trace) -> Estimate:
    """Over one period of the pacing. The scope's timebase cancels between pulse and period."""
    base_v, height_v = float(_base(pulse).mean()), _height_v(chip, pulse)
    rises_s = edges_s(train.volts - base_v, train.rate_hz, height_v.value / 2, height_v.value / 4)
    if len(rises_s) < 2:
        raise ChipError(f"the stimulator paces well below {chip.file.stim.rate_hz:g} Hz")
    period_s = Estimate(
        float(rises_s[1] - rises_s[0]), term("scope time step", from_bound(1 / train.rate_hz))
    )
    # Squaring adds the power of the noise and the pickup, which the baseline shows.
    squared = float(np.mean((pulse.volts - base_v) ** 2) - _base(pulse).var())
    integral = Estimate(squared * len(pulse.volts) / pulse.rate_hz, 0.0)
    return integral.within(height_v.relative.times(2)) / period_s


def _pulse(
    path: Path, chip: Chip, top_v: float, *, trigger_v: float = 0.0, duration_s: float = 0.0
) -> Trace:
    design = chip.file.stim
    return path.capture_together(
        {PAD: (-0.15 * top_v, 1.3 * top_v)},
        duration_s or 1.4 * design.width_s,
        points=FINE_POINTS,
        rising=(PAD, trigger_v or max(0.7 * design.levels_v[0], 0.2 * top_v)),
    )[PAD]


def _base(trace: Trace) -> Floats:
    return trace.volts[trace.times_s < trace.start_s / 3]


def _height_v(chip: Chip, trace: Trace) -> Estimate:
    into = trace.times_s / chip.file.stim.width_s
    return _level_v(trace.volts[(into > 0.4) & (into < 0.9)]) - _level_v(_base(trace))


def _level_v(volts: Floats) -> Estimate:
    """Pickup is not white: a fast line averages out sooner than noise, and a slow one later."""
    found = mean(volts[: len(volts) // BLOCKS * BLOCKS].reshape(BLOCKS, -1).mean(axis=1))
    spread = found.uncertainty * coverage(BLOCKS - 1) / COVERAGE
    return Estimate(found.value, term("noise and pickup on the probe", spread))


def _settling_s(chip: Chip, trace: Trace) -> float:
    base_v, height_v = float(_base(trace).mean()), _height_v(chip, trace).value
    flat_s = 0.9 * chip.file.stim.width_s
    times_s, volts = _smoothed(trace, START_SMOOTHING_S)
    start_s = _end_s(times_s, (volts - base_v <= START * height_v) & (times_s < flat_s))
    times_s, volts = _smoothed(trace, SETTLED_SMOOTHING_S)
    outside = np.abs(volts - base_v - height_v) > SETTLED * height_v
    return _end_s(times_s, outside & (times_s < flat_s)) - start_s


def _end_s(times_s: Floats, holds: NDArray[np.bool_]) -> float:
    """When a condition stops holding.

    Noise and pickup make it flicker as it ends, and the last flicker is always late. So the gaps
    just before it are taken off.
    """
    last_s = float(times_s[holds][-1])
    gaps = ~holds & (times_s < last_s) & (times_s > last_s - SETTLED_SMOOTHING_S)
    return last_s - np.count_nonzero(gaps) * float(times_s[1] - times_s[0])


def _smoothed(trace: Trace, over_s: float) -> tuple[Floats, Floats]:
    """Times and a running mean."""
    count = max(round(over_s * trace.rate_hz), 1)
    sums = np.cumsum(np.append(0.0, trace.volts))
    volts = (sums[count:] - sums[:-count]) / count
    return trace.times_s[: len(volts)] + (count - 1) / 2 / trace.rate_hz, volts
