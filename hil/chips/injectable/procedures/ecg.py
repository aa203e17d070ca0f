"""The ECG front end, from the electrodes to its test pad."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from hil.analysis.estimate import Estimate, decibels
from hil.analysis.response import SWEEP
from hil.analysis.uncertainty import combined, term
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.injectable.driver import Chip
from hil.procedures import amplifier, multisine, noise
from hil.procedures.amplifier import Amplifier, PadOutput
from hil.procedures.settling import settle
from hil.results.plot import Axis, Plot, Series

OUTPUT_VPP = 0.7  # large against the noise, and well short of saturation
SWEEP_INPUT_VPP = 0.4e-3  # more would make the pseudo-resistor conduct, and raise the high-pass
SETTLED = 0.01  # of the full scale, at the highest gain
MIDBAND_HZ = 13.0  # halfway between the corners, on a logarithmic axis, at the widest setting
NARROW_MIDBAND_HZ = 5.5
SWEEP_HZ = (0.1, 2200.0)
SHOWN_HZ = (0.2, 2200.0)  # at the gains that are only plotted
NARROW_SWEEP_HZ = (1.0, 1000.0)  # the slow tones would show the same high-pass again
FREQUENCY = Axis("Frequency", "Hz", log=True)


@dataclass(frozen=True)
class Gains:
    by_code_db: list[Estimate]
    steps_db: list[Estimate]  # from each code to the next, in rising order of size
    plot: Plot


@dataclass(frozen=True)
class Corners:
    highpass_hz: Estimate
    narrowest_hz: Estimate
    widest_hz: Estimate
    plot: Plot


@dataclass(frozen=True)
class EcgNoise(noise.Noise):
    flicker_corner_hz: Estimate


def gains(bench: Bench, chip: Chip) -> Gains:
    design = chip.file.ecg
    widest = len(design.bandwidths_hz) - 1
    with _powered(bench, chip) as path:
        by_code_db, scatter_db = [], []
        for code in _gain_codes(path, chip):
            stage = _set(path, chip, code, widest)
            ratio = amplifier.small_signal(stage, MIDBAND_HZ).undisturbed()
            by_code_db.append(decibels(ratio.within(stage.accuracy)))
            scatter_db.append(decibels(ratio.within(amplifier.FLATNESS)))
    steps_db = [after - before for before, after in itertools.pairwise(scatter_db)]
    series = Series.of("Measured", range(len(by_code_db)), by_code_db)
    axes, ends = (Axis("Gain code"), Axis("Gain", "dB")), ("ecg.gain_min", "ecg.gain_max")
    plot = Plot("ecg.gain", "ECG gain by code", *axes, (series,), limits=ends)
    return Gains(by_code_db, sorted(steps_db, key=lambda step: step.value), plot)


def corners(bench: Bench, chip: Chip) -> Corners:
    """Sweeps every gain at both ends of the bandwidth. The lowest gain has the least noise."""
    design = chip.file.ecg
    widest = len(design.bandwidths_hz) - 1
    series = []
    with _powered(bench, chip) as path:
        for code, bandwidth in ((c, b) for c in _gain_codes(path, chip) for b in (widest, 0)):
            stage = _set(path, chip, code, bandwidth)
            small = replace(stage, input_vpp=min(stage.input_vpp, SWEEP_INPUT_VPP))
            # A higher gain takes a weaker input, which takes longer to stand out of the noise.
            duration_s = amplifier.QUICK_S * (SWEEP_INPUT_VPP / small.input_vpp) ** 2
            if code == 0:
                vpp = 2 * small.input_vpp * 10 ** (design.gains_db[0] / 20)
                small = replace(small, output=_output(path, chip).zoomed(0.1, 1.0, vpp=vpp))
            span_hz = SWEEP_HZ if code == 0 else SHOWN_HZ
            response = multisine.response(
                small,
                *(span_hz if bandwidth else NARROW_SWEEP_HZ),
                duration_s=min(duration_s, amplifier.CAREFUL_S),
            )
            label = f"{design.bandwidths_hz[bandwidth]:g} Hz setting" if code == 0 else ""
            series.append(
                amplifier.response_series(label, response, "line" if bandwidth else "dashed")
            )
            if code == 0:
                bench.clock.sleep(design.settling_s)
            if code == 0 and bandwidth == widest:
                widest_hz = amplifier.corner_hz(stage, response, "high", MIDBAND_HZ)
                highpass_hz = amplifier.corner_hz(small, response, "low", MIDBAND_HZ)
            elif code == 0:
                narrowest_hz = amplifier.corner_hz(stage, response, "high", NARROW_MIDBAND_HZ)
    title = "ECG response at every gain"
    plot = Plot("ecg.response", title, FREQUENCY, Axis("Gain", "dB"), tuple(series))
    return Corners(highpass_hz, narrowest_hz, widest_hz, plot)


def input_noise(bench: Bench, chip: Chip, band_hz: tuple[float, float]) -> EcgNoise:
    """Noise at the highest gain and widest band, with the attenuator's 50 Ω across the inputs."""
    design = chip.file.ecg
    with bench.route("ecg") as path:
        with chip.powered(ecg_on=1):
            _settle(path, chip)
            stage = _set(path, chip, len(design.gains_db) - 1, len(design.bandwidths_hz) - 1)
            # The noise comes first, since the sweep's slow tones leave a transient.
            output = _output(path, chip).zoomed(design.settling_s)
            total = noise.output_density(output, band_hz)
            linear = amplifier.small_signal(stage, MIDBAND_HZ)
            response = multisine.response(
                linear.amplifier, *SWEEP_HZ, duration_s=amplifier.CAREFUL_S
            )
        half_v = (output.window[1] - output.window[0]) / 2
        floor = noise.output_density(
            replace(output, window=(-half_v, half_v)), band_hz, floor_of=total
        )
    # The scope's gain is in both the noise and the response, and cancels.
    accuracy = combined(path.drive_accuracy("ecg_in"), linear.by_tone, linear.by_lab)
    found = noise.input_noise(total, floor, response, band_hz, accuracy)
    corner_hz, hz = found.density.flicker_corner_hz(), found.density.frequencies_hz
    others = (found.density.referred(each.at(hz) / response.at(hz)) for each in response.variants())
    moves_hz = [term(SWEEP, each.flicker_corner_hz().value - corner_hz.value) for each in others]
    corner_hz = corner_hz.widened(*moves_hz).within(linear.by_tone)
    return EcgNoise(found.rms, found.density, found.floor, corner_hz)


@contextmanager
def _powered(bench: Bench, chip: Chip) -> Iterator[Path]:
    with bench.route("ecg") as path, chip.powered(ecg_on=1):
        yield path


def _gain_codes(path: Path, chip: Chip) -> Iterator[int]:
    """From the lowest. The tail after power-up passes while the lower half is measured."""
    for code in range(count := len(chip.file.ecg.gains_db)):
        if code == count // 2:
            _settle(path, chip)
        yield code


def _settle(path: Path, chip: Chip) -> None:
    """Waits out the tail after power-up, at a middle gain: the highest may hide it at a rail."""
    gains_db = chip.file.ecg.gains_db
    code = (len(gains_db) - 1) // 2
    chip.configure(ecg_gain=code)
    path.bench.clock.sleep(chip.file.ecg.settling_s)
    within_v = SETTLED * chip.file.full_scale_v * 10 ** ((gains_db[code] - gains_db[-1]) / 20)
    settle(_output(path, chip), path.bench.clock, within_v)


def _output(path: Path, chip: Chip) -> PadOutput:
    return PadOutput(path, "ecg_out", (-0.1, chip.file.full_scale_v + 0.1))


def _set(path: Path, chip: Chip, gain_code: int, bandwidth_code: int) -> Amplifier:
    chip.configure(ecg_gain=gain_code, ecg_bandwidth=bandwidth_code)
    path.bench.clock.sleep(chip.file.ecg.settling_s)
    input_vpp = OUTPUT_VPP / 10 ** (chip.file.ecg.gains_db[gain_code] / 20)
    return Amplifier(path, "ecg_in", _output(path, chip), input_vpp).levelled(
        MIDBAND_HZ, OUTPUT_VPP
    )
