from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import Chip
from hil.chips.pacemaker.procedures import link
from hil.results.measure import Measure


def test_sense_link(bench: Bench, chip: Chip, measure: Measure) -> None:
    found = link.sense(bench, chip)
    measure("link.carrier_sense", found.carrier_hz)
    measure("link.depth_sense", found.depth)
    measure("link.ber_sense", found.ber_bound)
    measure.plot(found.plot)


def test_bioz_link(bench: Bench, chip: Chip, measure: Measure) -> None:
    found = link.bioz(bench, chip)
    measure("link.carrier_bioz", found.carrier_hz)
    measure("link.depth_bioz", found.depth)
    measure("link.ber_bioz", found.ber_bound)
    measure.plot(found.plot)
