"""What the SMU reads on each of its routes while the socket is empty."""

from typing import cast

from hil.analysis.estimate import mean
from hil.bench.bench import Bench
from hil.calibrate.step import Figures
from hil.errors import BenchError
from hil.procedures.supply import READINGS, leakage_name
from hil_instruments.errors import Compliance
from hil_instruments.roles import Smu

OF_RATING = 0.5
LIMIT_A = 1e-3
SETTLING_S = 2.0  # a reservoir on the pad must charge


def measure(bench: Bench) -> Figures:
    for name, route in bench.routes.items():
        if not (route.smu and bench.has("smu")) or route.vna:
            continue
        smu = cast(Smu, bench.unguarded("smu"))  # the guard takes no current for an open lead
        volts = OF_RATING * bench.chip_file.ratings.of(route.smu).high
        try:
            with bench.route(name), smu.voltage(volts, limit_a=LIMIT_A):
                bench.clock.sleep(SETTLING_S)
                amps = mean([smu.read().amps for _ in range(READINGS)])
        except Compliance:
            raise BenchError(
                f"the SMU reaches its limit on {route.smu} with the socket empty; look for a short"
            ) from None
        yield leakage_name(name, route.smu), amps.scaled(1 / volts), "S"
