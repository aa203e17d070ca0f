from dataclasses import replace

from hil.bench.path import Path
from hil.procedures import amplifier, noise
from hil.procedures.amplifier import Amplifier, PadOutput
from hil.results.measure import Measure
from hil.results.plot import Axis, Plot

from ..driver import Chip

SMALL_VPP, LARGE_VPP = 2e-3, 8e-3  # at the input
MIDBAND_HZ = 100.0
SWEEP_HZ = (10.0, 100e3)
NOISE_BAND_HZ = (100.0, 10e3)


def whole_output(path: Path, chip: Chip) -> PadOutput:
    return PadOutput(path, "out", (-0.1, chip.file.supply_v + 0.1))


def stage(path: Path, chip: Chip, input_vpp: float = SMALL_VPP) -> Amplifier:
    """Fails if no tone gets through, and lowers the input if the output is over 1 V."""
    return Amplifier(path, "in", whole_output(path, chip), input_vpp).levelled(MIDBAND_HZ, 1.0)


def test_response(chip: Chip, measure: Measure) -> None:
    with chip.powered() as path:
        amp = stage(path, chip)
        measure("amp.gain", amplifier.gain_db(amp, MIDBAND_HZ))
        response = amplifier.sweep(amp, *SWEEP_HZ)
        measure("amp.bandwidth", amplifier.corner_hz(amp, response, "high", MIDBAND_HZ))
    axes = Axis("Frequency", "Hz", log=True), Axis("Gain", "dB")
    curve = amplifier.response_series("Measured", response)
    measure.plot(Plot("amp.response", "Frequency response", *axes, (curve,)))


def test_distortion(chip: Chip, measure: Measure) -> None:
    with chip.powered() as path:
        measure("amp.thd", amplifier.thd(stage(path, chip, LARGE_VPP), MIDBAND_HZ))


def test_noise(chip: Chip, measure: Measure) -> None:
    with chip.powered() as path:
        response = amplifier.sweep(stage(path, chip), *SWEEP_HZ)
        output = whole_output(path, chip).zoomed(0.1, margin=1.5).zoomed(0.1, margin=2)
        total = noise.output_density(output, NOISE_BAND_HZ)
    # The scope's own noise: the same range, with the supply off.
    half_v = (output.window[1] - output.window[0]) / 2
    with chip.bench.route("main"):
        floor = noise.output_density(replace(output, window=(-half_v, half_v)), NOISE_BAND_HZ)
    found = noise.input_noise(total, floor, response, NOISE_BAND_HZ, path.drive_accuracy("in"))
    measure("amp.noise", found.rms)
    measure.plot(found.plot("amp.noise_density", "Noise"))
