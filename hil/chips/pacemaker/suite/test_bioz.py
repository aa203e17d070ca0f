from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import Chip
from hil.chips.pacemaker.procedures import bioz
from hil.results.measure import Measure


def test_resistors(bench: Bench, chip: Chip, measure: Measure) -> None:
    linearity = bioz.linearity(bench, chip)
    measure("bioz.error_max", linearity.error_max)
    measure.plot(*linearity.plots)


def test_tissue(bench: Bench, chip: Chip, measure: Measure) -> None:
    tissue = bioz.tissue(bench, chip)
    measure("bioz.magnitude", tissue.magnitude_ohm)
    measure("bioz.phase", tissue.phase_deg)
    measure("bioz.magnitude_error", tissue.magnitude_error)
    measure("bioz.phase_error", tissue.phase_error_deg)


def test_noise(bench: Bench, chip: Chip, measure: Measure) -> None:
    noise = bioz.input_noise(bench, chip, bioz.NOISE_HZ)
    measure("bioz.noise", noise.rms)
    measure.plot(noise.plot("bioz.noise_density", "Impedance noise", "Ω"))


def test_breathing(bench: Bench, chip: Chip, measure: Measure) -> None:
    breaths, played = bioz.breathing(bench, chip), chip.file.bioz.breathing.per_min
    measure("bioz.breath_rate", breaths.per_min, low=0.95 * played, high=1.05 * played)
    measure.plot(breaths.plot)
