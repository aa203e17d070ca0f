from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures import uplink
from hil.results.measure import Measure


def test_backscatter(bench: Bench, chip: Chip, measure: Measure) -> None:
    link = uplink.link(bench, chip, seconds=1.0)
    measure("uplink.bit_rate", link.bit_rate_hz)
    measure("uplink.sideband_low", link.sideband_low_hz)
    measure("uplink.sideband_high", link.sideband_high_hz)
    measure("uplink.ber", link.ber)
    measure.plot(*link.plots)
