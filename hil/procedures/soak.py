"""Waits until the dies in the oven have settled to the temperature of the reference RTD."""

import math
from dataclasses import dataclass

import numpy as np

from hil.analysis.estimate import Estimate, from_bound
from hil.bench.bench import Bench
from hil.errors import BenchError

POLL_S = 5.0
FAR_POLL_S = 30.0  # while the RTD is more than FAR_C from the set point
FAR_C = 2.0
WINDOW = 6  # readings in one estimate of the drift
NEAR_C = 1.0  # the RTD gives the temperature, so the set point need only be near
SETTLED_C = 0.012  # between die and RTD, before that is corrected for
LAG_PER_TIME_CONSTANT = 1 / 8  # a block that is slow to settle has dies that are slow too
STALL_S, STALL_C = 1200.0, 0.05  # the oven has stalled if it gains less than this in this time
DEADLINE_S = 4 * 3600.0


@dataclass(frozen=True)
class Soak:
    """An oven that has settled at its set point."""

    bench: Bench
    behind_c: float  # how far the dies still lag the RTD

    def die_c(self) -> Estimate:
        """The temperature of the dies now. The RTD's own accuracy is not included."""
        return Estimate(self.bench.dmm.rtd_c() - self.behind_c, abs(self.behind_c))


def reference_accuracy_c(bench: Bench) -> float:
    """The systematic uncertainty common to all readings of the RTD, at k = 2."""
    return from_bound(math.hypot(bench.accuracy.dmm.rtd_c, bench.fixture.gradient_c))


def soak(bench: Bench, celsius: float) -> Soak:
    """Set the oven and wait until the dies' lag (time constant × drift) is small enough."""
    bench.oven.set_point(celsius)
    times_s: list[float] = []
    readings_c: list[float] = []
    drifts: list[float] = []  # in °C/s, over the window that ends at each reading
    nearest_c, progress_s = math.inf, bench.clock.now()
    while True:
        readings_c.append(bench.dmm.rtd_c())
        times_s.append(now_s := bench.clock.now())
        drifts.append(_slope(times_s[-WINDOW:], readings_c[-WINDOW:]))
        distance_c = abs(readings_c[-1] - celsius)

        if distance_c < NEAR_C and len(drifts) >= 2 * WINDOW:
            # Two windows, since at the crest of an overshoot a single one sees no drift.
            drift = max(abs(drifts[-1]), abs(drifts[-WINDOW]))
            faster_s = [t for t, d in zip(times_s, drifts, strict=True) if abs(d) > math.e * drift]
            time_constant_s = times_s[-WINDOW] - (faster_s or times_s)[-1 if faster_s else 0]
            lag_s = max(bench.fixture.die_lag_s, LAG_PER_TIME_CONSTANT * time_constant_s)
            if lag_s * drift < SETTLED_C:
                return Soak(bench, lag_s * drifts[-1])

        if distance_c < nearest_c - STALL_C:
            nearest_c, progress_s = distance_c, now_s
        stalled = distance_c >= NEAR_C and now_s - progress_s > STALL_S
        if stalled or now_s - times_s[0] > DEADLINE_S:
            raise BenchError(
                f"oven: not settled at {celsius:g} °C after {(now_s - times_s[0]) / 60:.0f} min; "
                f"its air reads {bench.oven.air_c():.1f} °C and the RTD {readings_c[-1]:.2f} °C. "
                "Check the door, the chamber's power, and that the RTD sits in the socket block"
            )
        bench.clock.sleep(FAR_POLL_S if distance_c > FAR_C else POLL_S)


def _slope(times_s: list[float], readings_c: list[float]) -> float:
    offsets_s = np.array(times_s) - np.mean(times_s)
    return float(offsets_s @ readings_c / (offsets_s @ offsets_s)) if len(times_s) > 1 else 0.0
