from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures import doubler
from hil.results.measure import Measure

LOADS_A = [load * 1e-6 for load in (10, 14, 18, 22, 26, 30, 35, 42, 50, 60, 75, 100)]
LEVELS_V = [2.4, 2.7, 3.0, 3.15, 3.3, 3.45, 3.6, 3.8]


def test_efficiency_against_load(bench: Bench, chip: Chip, measure: Measure) -> None:
    points = doubler.load_sweep(bench, chip, 3.3, LOADS_A)
    pce, load_a = doubler.peak(points)
    measure("doubler.pce_peak", pce)
    measure("doubler.pce_peak_load", load_a)
    measure.plot(doubler.load_plot(points))


def test_efficiency_against_voltage(bench: Bench, chip: Chip, measure: Measure) -> None:
    points = doubler.voltage_sweep(bench, chip, LEVELS_V, 50e-6)
    measure("doubler.pce_3v3", points[LEVELS_V.index(3.3)].pce)
    measure("doubler.pce_min", min((point.pce for point in points), key=lambda pce: pce.value))
    measure.plot(doubler.voltage_plot(points))
