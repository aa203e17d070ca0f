from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures import temp
from hil.results.measure import Measure


def test_trim_and_sweep(bench: Bench, chip: Chip, measure: Measure) -> None:
    sweep = temp.sweep(bench, chip)
    measure("temp.trim_code", sweep.trim.chosen)
    measure("temp.trim_step", sweep.worst_step_c)
    measure("temp.headroom", sweep.trim.headroom_c)
    measure("temp.offset", sweep.trim.offset_c)
    measure("temp.resolution", sweep.resolution_c)
    measure("temp.error_max", sweep.error_max_c)
    if sweep.stored_error_c:
        measure("temp.stored_error", sweep.stored_error_c)
    measure.plot(*sweep.plots)
