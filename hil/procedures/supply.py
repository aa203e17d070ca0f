"""What a chip draws from the SMU."""

from hil.analysis.estimate import Estimate, from_bound, mean
from hil.analysis.uncertainty import shared, term
from hil.bench.bench import Bench

READINGS = 12
SETTLING_S = 0.2
SETTLING_ROUNDS = 6  # each waits twice as long as the last
STEADY = 1e-3


def current_a(bench: Bench) -> Estimate:
    """The mean supply current. Call it inside `with bench.smu.voltage(...)`.

    The uncertainty is only the scatter, so that two readings can be subtracted. A current that
    is still moving is waited for, and what is left of its drift is a term.
    """
    for waits in range(SETTLING_ROUNDS):
        bench.clock.sleep(SETTLING_S * 2**waits)
        amps = [bench.smu.read().amps for _ in range(READINGS)]
        found, drift = mean(amps), mean(amps[READINGS // 2 :]) - mean(amps[: READINGS // 2])
        if abs(drift.value) <= max(2 * drift.uncertainty, STEADY * abs(found.value)):
            return found
    return found.widened(term("drift of the current", 2 * drift.value))


def as_current(bench: Bench, amps: Estimate) -> Estimate:
    """The current, with the SMU's accuracy added to its uncertainty."""
    return amps.within(shared("SMU current", from_bound(bench.accuracy.smu.current)))


def as_power(bench: Bench, amps: Estimate, volts: float) -> Estimate:
    """The power at this supply voltage, with the SMU's accuracy added to its uncertainty."""
    voltage = shared("SMU voltage", from_bound(bench.accuracy.smu.voltage))
    return as_current(bench, amps).scaled(volts).within(voltage)
