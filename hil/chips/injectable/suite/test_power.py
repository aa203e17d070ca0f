from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures import power
from hil.results.measure import Measure


def test_breakdown(bench: Bench, chip: Chip, measure: Measure) -> None:
    found = power.breakdown(bench, chip)
    measure("power.total", found.total_w)
    for block, watts in found.blocks_w.items():
        measure(f"power.{block}", watts)
    measure.plot(found.plot)
