from hil.chips.ppg_capsule.driver import Chip
from hil.chips.ppg_capsule.procedures.link import link
from hil.results.measure import Measure


def test_link(chip: Chip, measure: Measure) -> None:
    found = link(chip)
    measure("link.baud", found.baud_hz)
    measure("link.deviation", found.deviation_hz)
    measure("link.ber_estimate", found.ber_estimate)
    measure("link.bit_errors", found.bit_errors)
    measure("link.bursts_lost", found.bursts_lost)
    measure("link.ber", found.ber)
    measure.plot(*found.plots)
