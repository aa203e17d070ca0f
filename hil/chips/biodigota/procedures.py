"""The amplifier, from its inputs and its supply to its differential output."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.noise import density
from hil.analysis.response import Response
from hil.analysis.spur import spur_hz
from hil.analysis.uncertainty import Uncertainty, combined, shared
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.biodigota.driver import Chip
from hil.errors import BenchError, ChipError
from hil.procedures import amplifier, multisine, noise, supply
from hil.procedures.amplifier import CAREFUL_S, QUIETER, Amplifier, PadOutput
from hil.procedures.settling import settle
from hil.results.plot import Axis, Plot, Series

SMALL_VPP = 20e-6  # a tenth of the level at which the chip visibly distorts
COMMON_VPP, RIPPLE_VPP = 0.1, 0.04
ANY_OUTPUT_V = (-16e-3, 16e-3)
HEADROOM = 2.0  # for a die with more than the nominal gain
SWEEP_HZ = (1.0, 2200.0)
STOPBAND_HZ = 3200.0  # from here on, ten times the input gives less output than in band
LOWEST_OSCILLATION_HZ = 2e3
POINTS = 62_500
RIPPLE_RECORDS_S = (0.2, 0.45)  # two sample rates, in case an alias hides the ripple at the first
SETTLED_V = 2e-6  # at the input
FREQUENCY = Axis("Frequency", "Hz", log=True)


@dataclass(frozen=True)
class Transfer:
    gain_db: Estimate
    bandwidth_hz: Estimate
    cmrr_db: Estimate
    psrr_db: Estimate
    plot: Plot


def transfer(bench: Bench, chip: Chip) -> Transfer:
    midband_hz, rejection_hz = chip.file.midband_hz, chip.file.rejection_hz
    with _powered(bench, chip, "differential") as path:
        stage = _differential(path, chip, 2 * SMALL_VPP)  # each reading halves it
        gain_db = amplifier.gain_db(stage, midband_hz)
        response = amplifier.sweep(stage, *SWEEP_HZ)
        bandwidth_hz = amplifier.corner_hz(stage, response, "high", midband_hz).within(
            _by_supply(chip)
        )
        wanted_db = amplifier.gain_db(stage, rejection_hz)
    series = [amplifier.response_series("Differential", response)]
    rejections_db = []
    for route, pad, vpp, label in (
        ("common", "in_common", COMMON_VPP, "From the common mode"),
        ("supply", "vdd_ripple", RIPPLE_VPP, "From the supply"),
    ):
        with _powered(bench, chip, route) as path:
            leak = Amplifier(path, pad, PadOutput(path, "out", ANY_OUTPUT_V), vpp)
            leak = replace(leak, output=_output(path, leak.tone(rejection_hz, 1.0).vpp.value))
            rejections_db.append(amplifier.rejection_db(wanted_db, leak, rejection_hz))
            response = multisine.response(leak, *SWEEP_HZ, duration_s=CAREFUL_S)
            series.append(amplifier.response_series(label, response))
    plot = Plot("amp.response", "Frequency response", FREQUENCY, Axis("Gain", "dB"), tuple(series))
    return Transfer(gain_db, bandwidth_hz, rejections_db[0], rejections_db[1], plot)


def distortion(bench: Bench, chip: Chip) -> tuple[Estimate, tuple[Plot, Plot]]:
    """The THD, with the output's waveform and its wide spectrum under the same tone."""
    hz, vpp = chip.file.distortion_hz, 2 * chip.file.distortion_peak_v
    with _powered(bench, chip, "differential") as path:
        stage = _differential(path, chip, vpp)
        thd = amplifier.thd(stage, hz)
        with path.sine("in_diff", hz, vpp):
            trace = stage.output.record(24 / hz, POINTS)
    shown = slice(0, round(3 / hz * trace.rate_hz))
    wave = Series("Output", trace.times_s[shown] - trace.start_s, trace.volts[shown])
    spectrum = density(trace.volts, trace.rate_hz, hz / 8)
    lines = Series("Output", spectrum.frequencies_hz, np.sqrt(spectrum.psd))
    level = Axis("Output", "V/√Hz", log=True)
    return thd, (
        Plot("amp.waveform", "Transient response", Axis("Time", "s"), Axis("Output", "V"), (wave,)),
        Plot("amp.spectrum", "Wide output spectrum", FREQUENCY, level, (lines,)),
    )


def oscillation_hz(bench: Bench, chip: Chip) -> Estimate:
    """The loop has no pad, but leaves a ripple on the quiet output.

    The inputs are shorted, so that the lab's lines are not amplified. What the probe picks up is
    still there with the chip off, and is passed over.
    """
    others_hz = []
    for duration_s in RIPPLE_RECORDS_S:
        with bench.route("supply") as path:
            off = _output(path, 0.0).record(duration_s, POINTS)
            with chip.powered():
                on = _output(path, 0.0).record(duration_s, POINTS)
        if found := spur_hz(on.volts, on.rate_hz, LOWEST_OSCILLATION_HZ, background=off.volts):
            timebase = shared("scope timebase", from_bound(bench.accuracy.scope.timebase))
            return found.within(timebase, _by_supply(chip))
        if other := spur_hz(off.volts, off.rate_hz, LOWEST_OSCILLATION_HZ):
            others_hz.append(other.value)
    if len(others_hz) > 1 and math.isclose(others_hz[0], others_hz[1], rel_tol=0.01):
        raise BenchError(f"a line at {others_hz[0]:.0f} Hz may hide the loop's ripple; {QUIETER}")
    raise ChipError("the output shows no ripple, so the common-mode loop does not oscillate")


def input_noise(bench: Bench, chip: Chip) -> noise.Noise:
    """Input-referred noise. Most of the band is above the pole, so the gain is swept there too."""
    band_hz = low_hz, high_hz = chip.file.noise_band_hz
    midband_hz = chip.file.midband_hz
    # One pole falls slowly: at the usual sample rate, what folds back would add 0.4%.
    recorded_hz = low_hz, 2 * high_hz
    with bench.route("differential") as path:
        with chip.powered():
            stage = _differential(path, chip, SMALL_VPP)
            linear = amplifier.small_signal(replace(stage, input_vpp=2 * SMALL_VPP), midband_hz)
            top_hz = max(high_hz, STOPBAND_HZ) * noise.EDGE
            large_signal = replace(stage, input_vpp=10 * SMALL_VPP)
            above = amplifier.sweep(large_signal, STOPBAND_HZ, top_hz)
            within = multisine.response(stage, low_hz, STOPBAND_HZ / 2, duration_s=CAREFUL_S)
            response = Response(within.points | above.points)
            settle(stage.output, bench.clock, SETTLED_V * linear.ratio.value)
            output = _output(path, 0.0).zoomed(2.0, margin=2.0)
            total = noise.output_density(output, recorded_hz)
        half_v = (output.window[1] - output.window[0]) / 2
        floor = noise.output_density(replace(output, window=(-half_v, half_v)), recorded_hz)
    # Preamplifier and scope are in both the noise and the response, and cancel.
    accuracy = combined(path.drive_accuracy("in_diff"), linear.by_lab, _by_supply(chip).times(0.5))
    return noise.input_noise(total, floor, response, band_hz, accuracy)


def consumption(bench: Bench, chip: Chip) -> tuple[Estimate, Estimate]:
    """Supply current and power."""
    with _powered(bench, chip, "differential"):
        amps = supply.current_a(bench)
    return supply.as_current(bench, amps), supply.as_power(bench, amps, chip.file.supply_v)


def _by_supply(chip: Chip) -> Uncertainty:
    """Gates are taken to speed up in proportion to their supply, and noise to fall as its root."""
    return supply.setting_accuracy(chip.bench, chip.file.supply_v)


@contextmanager
def _powered(bench: Bench, chip: Chip, route: str) -> Iterator[Path]:
    with bench.route(route) as path, chip.powered():
        yield path


def _output(path: Path, expected_vpp: float) -> PadOutput:
    """The output, with a scope window that holds its idle level and a tone of this size."""
    return PadOutput(path, "out", ANY_OUTPUT_V).zoomed(0.5, 1.5, vpp=HEADROOM * expected_vpp)


def _differential(path: Path, chip: Chip, input_vpp: float) -> Amplifier:
    output_vpp = input_vpp * 10 ** (chip.file.gain_db / 20)
    stage = Amplifier(path, "in_diff", _output(path, output_vpp), input_vpp)
    return stage.levelled(chip.file.midband_hz, HEADROOM * output_vpp)
