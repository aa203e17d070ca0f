"""What a chip draws from the SMU."""

from hil.analysis.estimate import Estimate, from_bound, mean
from hil.analysis.uncertainty import shared
from hil.bench.bench import Bench

READINGS = 12
SETTLING_S = 0.2


def current_a(bench: Bench) -> Estimate:
    """The mean supply current. Call it inside `with bench.smu.voltage(...)`.

    The uncertainty is only the scatter, so that two readings can be subtracted.
    """
    bench.clock.sleep(SETTLING_S)
    return mean([bench.smu.read().amps for _ in range(READINGS)])


def as_current(bench: Bench, amps: Estimate) -> Estimate:
    """The current, with the SMU's accuracy added to its uncertainty."""
    return amps.within(shared("SMU current", from_bound(bench.accuracy.smu.current)))


def as_power(bench: Bench, amps: Estimate, volts: float) -> Estimate:
    """The power at this supply voltage, with the SMU's accuracy added to its uncertainty."""
    voltage = shared("SMU voltage", from_bound(bench.accuracy.smu.voltage))
    return as_current(bench, amps).scaled(volts).within(voltage)
