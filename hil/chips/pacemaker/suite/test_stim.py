from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import Chip
from hil.chips.pacemaker.procedures import stim
from hil.results.measure import Measure


def test_levels(bench: Bench, chip: Chip, measure: Measure) -> None:
    levels = stim.levels(bench, chip)
    measure("stim.amplitude_min", levels.lowest_v)
    measure("stim.amplitude_max", levels.highest_v)
    measure("stim.step_min", levels.least_step_v)
    measure.plot(*levels.plots)


def test_settling(bench: Bench, chip: Chip, measure: Measure) -> None:
    measure("stim.settling", stim.settling_s(bench, chip))


def test_drive(bench: Bench, chip: Chip, measure: Measure) -> None:
    drive = stim.drive(bench, chip)
    measure("stim.output_resistance", drive.output_ohm)
    measure("stim.efficiency", drive.efficiency)
