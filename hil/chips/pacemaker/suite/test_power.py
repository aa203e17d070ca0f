from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import Chip
from hil.chips.pacemaker.procedures import power
from hil.results.measure import Measure


def test_consumption(bench: Bench, chip: Chip, measure: Measure) -> None:
    found = power.consumption(bench, chip)
    measure("power.supply_current", found.total_a)
    measure("power.sense", found.sense_w)
    measure("power.bioz", found.bioz_w)
