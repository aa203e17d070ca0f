from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures import downlink
from hil.results.measure import Measure


def test_recovered_clock(bench: Bench, chip: Chip, measure: Measure) -> None:
    found = downlink.waveforms(bench, chip)
    measure("downlink.bit_rate", found.bit_rate_hz)
    measure.plot(found.plot)


def test_packets(bench: Bench, chip: Chip, measure: Measure) -> None:
    measure("downlink.packet_errors", downlink.packet_errors(bench, chip, 100), uncertainty=0)


def test_timing_margin(bench: Bench, chip: Chip, measure: Measure) -> None:
    measure("downlink.gap_min", downlink.shortest_gap_s(bench, chip))
    measure.plot(downlink.shmoo(bench, chip))
