"""What the SMU reads on each of its routes while the socket is empty."""

from typing import cast

from hil.analysis.estimate import from_bound, mean
from hil.analysis.uncertainty import term
from hil.bench.bench import Bench
from hil.bench.clamp import charging_s
from hil.calibrate.step import Figures
from hil.errors import BenchError
from hil.procedures.supply import READINGS, UNKNOWN_LEAKAGE_S, leakage_name, offset_a
from hil_instruments.errors import Compliance
from hil_instruments.roles import Smu

OF_RATING = 0.5
LIMIT_A = 1e-3
SETTLING_S = 2.0  # for a reservoir's dielectric


def measure(bench: Bench) -> Figures:
    if bench.by_hand("dmm") and bench.supply_as_smu:
        return
    for name, route in bench.routes.items():
        if not (route.smu and bench.has("smu")) or route.vna:
            continue
        smu = cast(Smu, bench.unguarded("smu"))  # the guard takes no current for an open lead
        volts = OF_RATING * bench.chip_file.ratings.of(route.smu).high
        missed_v = bench.accuracy.smu.offset_v(volts)
        try:
            with bench.route(name), smu.voltage(volts, limit_a=LIMIT_A):
                bench.clock.sleep(SETTLING_S + charging_s(route.reservoir_f, volts, LIMIT_A))
                readings = [smu.read() for _ in range(READINGS)]
        except Compliance:
            raise BenchError(
                f"the SMU reaches its limit on {route.smu} with the socket empty; look for a short"
            ) from None
        amps = mean([reading.amps for reading in readings]).widened(offset_a(bench, readings[-1]))
        found = amps.scaled(1 / volts).within(term("voltage", from_bound(missed_v / volts)))
        # A coarse meter would replace the default bound by a wider one.
        if found.uncertainty < max(UNKNOWN_LEAKAGE_S.uncertainty, abs(found.value)):
            yield leakage_name(name, route.smu), found, "S"
