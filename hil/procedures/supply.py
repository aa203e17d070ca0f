"""What a chip draws from the SMU."""

import numpy as np

from hil.analysis.estimate import Estimate, from_bound, mean
from hil.analysis.uncertainty import UNCALIBRATED, shared, term
from hil.bench.bench import Bench

READINGS = 12
SETTLING_S = 0.2
SETTLING_ROUNDS = 6  # each waits twice as long as the last
STEADY = 1e-3
UNKNOWN_LEAKAGE_S = Estimate(0.0, shared(f"fixture's leakage{UNCALIBRATED}", from_bound(10e-9)))


def leakage_name(route: str, pad: str) -> str:
    """In the calibration file."""
    return f"{route}.{pad}.leakage"


def current_a(bench: Bench) -> Estimate:
    """The mean supply current, less the fixture's leakage. Call it while the SMU is on.

    The uncertainty leaves out the SMU's accuracy, so that two readings can be subtracted. A
    current that is still moving is waited for, and what is left of its drift is a term.
    """
    for waits in range(SETTLING_ROUNDS):
        bench.clock.sleep(SETTLING_S * 2**waits)
        readings = [bench.smu.read() for _ in range(READINGS)]
        amps = [reading.amps for reading in readings]
        found, drift = mean(amps), mean(amps[READINGS // 2 :]) - mean(amps[: READINGS // 2])
        if abs(drift.value) <= max(2 * drift.uncertainty, STEADY * abs(found.value)):
            break
    else:
        found = found.widened(term("drift of the current", 2 * drift.value))
    route = bench.last_route or ""
    pad = bench.routes[route].smu if route else None
    leakage_s = bench.calibration.get(leakage_name(route, pad or "")) or UNKNOWN_LEAKAGE_S
    return found - leakage_s.scaled(float(np.mean([reading.volts for reading in readings])))


def as_current(bench: Bench, amps: Estimate) -> Estimate:
    """The current, with the SMU's accuracy added to its uncertainty."""
    return amps.within(shared("SMU current", from_bound(bench.accuracy.smu.current)))


def as_power(bench: Bench, amps: Estimate, volts: float) -> Estimate:
    """The power at this supply voltage, with the SMU's accuracy added to its uncertainty."""
    voltage = shared("SMU voltage", from_bound(bench.accuracy.smu.voltage))
    return as_current(bench, amps).scaled(volts).within(voltage)
