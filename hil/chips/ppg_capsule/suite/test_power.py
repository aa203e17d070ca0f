from hil.bench.bench import Bench
from hil.chips.ppg_capsule.driver import Chip
from hil.procedures import supply
from hil.results.measure import Measure


def test_supply_current(bench: Bench, chip: Chip, measure: Measure) -> None:
    with chip.powered():
        measure("power.supply_current", supply.as_current(bench, supply.current_a(bench)))
