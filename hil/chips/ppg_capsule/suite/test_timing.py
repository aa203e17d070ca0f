from hil.chips.ppg_capsule.driver import Chip
from hil.chips.ppg_capsule.procedures.timing import timing
from hil.results.measure import Measure


def test_timing(chip: Chip, measure: Measure) -> None:
    found = timing(chip)
    measure("timing.integration", found.integration_s)
    measure("timing.jitter", found.jitter_s)
    measure("timing.period", found.period_s)
    measure.plot(found.plot)
