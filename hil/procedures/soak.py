"""Takes the oven to a stop, and waits there for as long as the dies' lag demands."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.lag import at_rest
from hil.analysis.uncertainty import combined, shared
from hil.bench.bench import Bench
from hil.errors import BenchError
from hil.procedures.reference import POLL_S, RTD, Reference, RtdLog, Socket
from hil.procedures.thermometer import ThermometerLog

FAR_POLL_S = 10.0  # while the RTD is more than FAR_C from the set point
FAR_C = 2.0
NEAR_C = 1.0  # the RTD gives the temperature, so the set point need only be near
WINDOW = 6  # readings for which the drift must stay small, since it is also small at a crest
SETTLED_C = 0.02  # that an unknown lag may leave uncertain
MEASURED_LAG_DRIFT = 0.001  # in °C/s; a second's error in a measured lag then costs 1 mK
TURNS = 3  # of the drift, after which the oven is cycling and will get no steadier
FORGOTTEN = 3  # of the longest lag: the rest at a log's first stop, before which nothing is known
STALL_S, STALL_C = 1200.0, 0.05  # the oven has stalled if it gains less than this in this time
DEADLINE_S = 4 * 3600.0


@dataclass(frozen=True)
class Soak:
    """An oven that has settled at its set point."""

    bench: Bench
    behind_c: float  # how far the dies lagged the RTD when the soak ended
    log: RtdLog | None = None  # with it, the lag is worked out anew for each reading

    def die_c(self) -> Estimate:
        """The temperature of the die in `bench.socket` now, without the RTD's own accuracy."""
        return self.reference().die_c()

    def reference(self) -> Reference:
        """The same, in a form that can be corrected later for a measured lag."""
        if self.log:
            return self.log.reference()
        responses_c = tuple(at_rest(self.bench.dmm.rtd_c() - self.behind_c).tolist())
        return Reference(Socket.of(self.bench, self.bench.socket), responses_c, abs(self.behind_c))


def reference_accuracy_c(bench: Bench) -> float:
    """The systematic uncertainty common to all readings of the RTD, at k = 2."""
    return combined(
        shared(RTD, from_bound(bench.accuracy.dmm.rtd_c)),
        shared("stated gradient", from_bound(bench.fixture.gradient_c)),
    )


def reference_log(bench: Bench) -> RtdLog:
    return ThermometerLog(bench) if bench.by_hand("dmm") else RtdLog(bench)


def can_ramp(bench: Bench) -> bool:
    return not (bench.by_hand("oven") or bench.by_hand("dmm"))


def soak(bench: Bench, celsius: float) -> Soak:
    """Set the oven and wait until the dies' lag hardly matters, or the oven only cycles."""
    return approach(reference_log(bench), celsius)


def approach(
    log: RtdLog,
    celsius: float,
    *,
    lag_measured: bool = False,
    half_way: Callable[[], None] | None = None,
    least_s: float = 0.0,
) -> Soak:
    """A soak that continues a log. It is shorter if the caller measures the dies' lag.

    `half_way` is called once if the oven has some way to go, which is when a lag shows most.
    The RTD stays near the set point for at least `least_s`.
    """
    bench = log.bench
    bench.oven.set_point(celsius)
    if isinstance(log, ThermometerLog):
        log.settle(celsius, NEAR_C, least_s)
        return Soak(bench, 0.0, log)
    sockets = [Socket.of(bench, socket) for socket in range(bench.fixture.sockets)]
    slowest = max(sockets, key=lambda socket: socket.lag_range_s[1])
    # The operator may have taken the oven anywhere before answering.
    watched = log.has_rested and not bench.by_hand("oven")
    rest_s = max(least_s, 0.0 if watched else FORGOTTEN * slowest.lag_range_s[1])

    leg_c = distance_c = abs(log.read() - celsius)
    stall, near_s, calm, turns = StallWatch(bench, celsius), math.inf, 0, 0
    while True:
        bench.clock.sleep(FAR_POLL_S if distance_c > FAR_C else POLL_S)
        before = log.drifts[-1]
        rtd_c, now_s, drift = log.read(), bench.clock.now(), log.drifts[-1]
        distance_c = abs(rtd_c - celsius)
        if half_way and leg_c > NEAR_C and distance_c < leg_c / 2:
            half_way()
            half_way = None
            continue

        die_c, unknown_c = slowest.lags.span(log.responses_c)
        steady = abs(drift) < MEASURED_LAG_DRIFT if lag_measured else unknown_c < SETTLED_C
        calm = calm + 1 if steady else 0
        turns += distance_c < FAR_C and drift * before < 0
        if distance_c < NEAR_C:
            near_s = min(near_s, now_s)
        rested = distance_c < NEAR_C and now_s - near_s >= rest_s
        if rested and (calm >= WINDOW or turns >= TURNS):
            log.has_rested = True
            return Soak(bench, rtd_c - die_c, log)

        if rested or distance_c >= NEAR_C:  # a soak may be asked to outlast the deadline
            stall.check(rtd_c)


class StallWatch:
    """Raises `BenchError` once the RTD has long ceased to get nearer to a temperature."""

    def __init__(self, bench: Bench, celsius: float, near_c: float = NEAR_C) -> None:
        self._bench, self._celsius, self._near_c = bench, celsius, near_c
        self._started_s = self._progress_s = bench.clock.now()
        self._nearest_c = math.inf

    def check(self, rtd_c: float) -> None:
        now_s, distance_c = self._bench.clock.now(), abs(rtd_c - self._celsius)
        if distance_c < max(self._nearest_c - STALL_C, self._near_c):
            self._nearest_c, self._progress_s = distance_c, now_s
        if now_s - self._progress_s > STALL_S or now_s - self._started_s > DEADLINE_S:
            raise BenchError(
                f"oven: not settled at {self._celsius:g} °C after "
                f"{(now_s - self._started_s) / 60:.0f} min; its air reads "
                f"{self._bench.oven.air_c():.1f} °C and the RTD {rtd_c:.2f} °C. "
                "Check the door, the chamber's power, and that the RTD sits in the socket block"
            )
