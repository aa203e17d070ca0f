"""What a chip draws from the SMU."""

import math

from hil.analysis.estimate import Estimate, from_bound, mean
from hil.bench.bench import Bench

READINGS = 12
SETTLING_S = 0.2


def current_a(bench: Bench) -> Estimate:
    """Inside `with bench.smu.voltage(...)`. Scatter alone, as suits a difference of two."""
    bench.clock.sleep(SETTLING_S)
    return mean([bench.smu.read().amps for _ in range(READINGS)])


def as_current(bench: Bench, amps: Estimate) -> Estimate:
    """With the SMU's accuracy."""
    return amps.within(from_bound(bench.accuracy.smu.current))


def as_power(bench: Bench, amps: Estimate, volts: float) -> Estimate:
    smu = bench.accuracy.smu
    return amps.scaled(volts).within(from_bound(math.hypot(smu.voltage, smu.current)))
