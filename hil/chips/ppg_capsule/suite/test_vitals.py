from hil.chips.ppg_capsule.driver import Chip
from hil.chips.ppg_capsule.procedures.vitals import rates
from hil.results.measure import Measure


def test_rates(chip: Chip, measure: Measure) -> None:
    found = rates(chip)
    measure("vitals.snr", found.snr_db)
    measure("vitals.heart_rate", found.heart_per_min)
    measure("vitals.breath_rate", found.breath_per_min)
    measure.plot(found.plot)
