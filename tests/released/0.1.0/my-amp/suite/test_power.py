from hil.bench.bench import Bench
from hil.procedures import supply
from hil.results.measure import Measure

from ..driver import Chip


def test_supply_current(bench: Bench, chip: Chip, measure: Measure) -> None:
    with chip.powered():
        measure("power.supply_current", supply.as_current(bench, supply.current_a(bench)))
