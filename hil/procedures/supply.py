"""What a chip draws from the SMU, or from the supply and multimeter in its place."""

from hil.analysis.estimate import Estimate, from_bound, mean
from hil.analysis.uncertainty import UNCALIBRATED, Uncertainty, combined, shared, term
from hil.bench.bench import Bench
from hil_instruments.roles import SmuReading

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

    The uncertainty leaves out the SMU's share of the reading, which `as_current` adds. It has
    the range's offset, which cancels between two readings on one range. A current that is still
    moving is waited for, and what is left of its drift is a term.
    """
    if bench.supply_as_smu and bench.by_hand("dmm"):
        bench.clock.sleep(SETTLING_S)
        readings = [bench.smu.read()]
        count_a = bench.accuracy.smu.offset_a(readings[0].range_a) / 2
        found = Estimate(readings[0].amps, term("last digit", from_bound(count_a)))
    else:
        found, readings = _steady_a(bench)
    last = readings[-1]
    # The die may have another voltage than was asked for. Its current is taken to follow it.
    missed_v = from_bound(bench.accuracy.smu.offset_v(last.volts)) + abs(last.short_v)
    found = found.within(shared("supply's setting", missed_v / last.volts))
    route = bench.last_route or ""
    pad = bench.routes[route].smu if route else None
    leakage_s = bench.calibration.get(leakage_name(route, pad or "")) or UNKNOWN_LEAKAGE_S
    return found.widened(offset_a(bench, last)) - leakage_s.scaled(last.volts)


def offset_a(bench: Bench, reading: SmuReading) -> Uncertainty:
    """The data sheet's share of the range that this current was read on."""
    range_a = reading.range_a or abs(reading.amps)
    name = f"{_meter(bench)} offset" + f" on {range_a:g} A" * bool(reading.range_a)
    return shared(name, from_bound(bench.accuracy.smu.offset_a(range_a)))


def as_current(bench: Bench, amps: Estimate) -> Estimate:
    """The current, with the SMU's accuracy added to its uncertainty."""
    return amps.within(shared(f"{_meter(bench)} current", from_bound(bench.accuracy.smu.current)))


def as_power(bench: Bench, amps: Estimate, volts: float) -> Estimate:
    """The power at this supply voltage, with the SMU's accuracy added to its uncertainty."""
    source = "supply" if bench.supply_as_smu else "SMU"
    voltage = shared(f"{source} voltage", from_bound(bench.accuracy.smu.voltage))
    return as_current(bench, amps).scaled(volts).within(voltage)


def setting_accuracy(bench: Bench, volts: float) -> Uncertainty:
    """Of the supply that the die gets, as a fraction, for a figure that may follow it."""
    smu, source = bench.accuracy.smu, "supply" if bench.supply_as_smu else "SMU"
    return combined(
        shared("supply's setting", from_bound(smu.offset_v(volts)) / volts),
        shared(f"{source} voltage", from_bound(smu.voltage)),
    )


def _meter(bench: Bench) -> str:
    return "multimeter" if bench.supply_as_smu else "SMU"


def _steady_a(bench: Bench) -> tuple[Estimate, list[SmuReading]]:
    for waits in range(SETTLING_ROUNDS):
        bench.clock.sleep(SETTLING_S * 2**waits)
        readings = [bench.smu.read() for _ in range(READINGS)]
        amps = [reading.amps for reading in readings]
        found, drift = mean(amps), mean(amps[READINGS // 2 :]) - mean(amps[: READINGS // 2])
        if abs(drift.value) <= max(2 * drift.uncertainty, STEADY * abs(found.value)):
            return found, readings
    return found.widened(term("drift of the current", 2 * drift.value)), readings
