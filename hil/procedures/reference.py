"""The temperature of a die, from the reference RTD's history and what is known of its socket."""

from collections import deque
from dataclasses import dataclass
from typing import Self

import numpy as np

from hil.analysis import lag
from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.lag import Lags
from hil.analysis.uncertainty import UNCALIBRATED, Uncertainty, combined, itemised, shared, term
from hil.bench.bench import Bench

RTD = "reference RTD"
POLL_S = 5.0
UNWATCHED_S = 3 * POLL_S  # a longer pause between readings may hide a swing of the oven
RECENT = 36  # readings, over which the fastest drift is remembered
DRIFT_POLES = (4, 6)  # of the responses: about 9 s and 25 s, which quiet the RTD's noise
ROOM_C, ROOM_BOUND_C = 23.0, 5.0  # the room that instruments' data sheets assume
# Cautious bounds for what has not been measured.
UNKNOWN_GRADIENT = Estimate(0.0, shared(f"socket gradient{UNCALIBRATED}", from_bound(0.01)))
LAG_BOUND_S = 150.0
PACKAGE_BOUND_S = 40.0  # the RTD in a socket does not see the lag of a die's package


def figure_names(socket: int) -> tuple[str, str]:
    """Of the gradient and the lag in the calibration file, for a socket counted from 0."""
    return f"socket{socket + 1}.gradient", f"socket{socket + 1}.lag"


@dataclass(frozen=True)
class Socket:
    """How a socket differs from the block that holds the RTD. The default is an unknown one."""

    gradient: Estimate = (
        UNKNOWN_GRADIENT  # it is short of the block by this share of (block - room)
    )
    lag_s: float | None = None  # as calibrated
    lag_range_s: tuple[float, float] = (0.0, LAG_BOUND_S)  # of a die in it

    @classmethod
    def of(cls, bench: Bench, socket: int) -> Self:
        gradient, lag_s = map(bench.calibration.get, figure_names(socket))
        if gradient is None:  # one that the bench file bounds is in `reference_accuracy_c`
            gradient = Estimate(0.0, 0.0) if bench.fixture.gradient_c else UNKNOWN_GRADIENT
        if lag_s is None:
            return cls(gradient, None, (0.0, max(LAG_BOUND_S, 2 * bench.fixture.die_lag_s)))
        low_s, high_s = lag_s.value - lag_s.uncertainty, lag_s.value + lag_s.uncertainty
        return cls(gradient, lag_s.value, (low_s, high_s + PACKAGE_BOUND_S))

    @property
    def lags(self) -> Lags:
        """Those that a die in it may have, until its own readings tell."""
        return lag.lags(*self.lag_range_s, self.lag_s)

    @property
    def likely_lags(self) -> Lags:
        """The shortest third of them: for a choice that cannot wait, never for a figure."""
        low_s, high_s = self.lag_range_s
        return lag.lags(low_s, low_s + (high_s - low_s) / 3, self.lag_s)

    def short_c(self, block_c: float) -> Estimate:
        """How far it stays below the block."""
        steepest = abs(self.gradient.value) + self.gradient.uncertainty
        name = "room temperature" + UNCALIBRATED * (self.gradient == UNKNOWN_GRADIENT)
        room_c = shared(name, steepest * from_bound(ROOM_BOUND_C))
        return self.gradient.scaled(block_c - ROOM_C).widened(room_c)


@dataclass(frozen=True)
class Reference:
    """The RTD at one moment, with enough of its past to correct for any lag."""

    socket: Socket
    responses_c: tuple[float, ...]  # see `hil.analysis.lag`
    unwatched_c: float = 0.0  # what the oven may have done between readings

    def die_c(self, lags: Lags | None = None) -> Estimate:
        """The RTD's own accuracy is not included."""
        block_c, bound_c = (lags or self.socket.lags).span(self.responses_c)
        lagged_c = term("lag of the die", from_bound(bound_c))
        unwatched_c = term("oven between readings", self.unwatched_c)
        return Estimate(block_c, combined(lagged_c, unwatched_c)) - self.socket.short_c(block_c)


class RtdLog:
    """Follows the RTD from one reading to the next, whether the oven moves or not."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.responses_c = lag.at_rest(bench.dmm.rtd_c())
        self._started_s = self._time_s = bench.clock.now()
        self.has_rested = False  # at a stop, for long enough that no lag matters much
        self._unwatched_c = np.zeros_like(lag.POLES_S)
        self.drifts = deque([0.0], RECENT)  # in °C/s, at the latest readings
        self._ripples_c = deque([0.0], RECENT)  # what is too quick to show in the drift

    @property
    def age_s(self) -> float:
        """At the latest reading."""
        return self._time_s - self._started_s

    def read(self) -> float:
        """The RTD now."""
        rtd_c, now_s = self.bench.dmm.rtd_c(), self.bench.clock.now()
        elapsed_s, self._time_s = now_s - self._time_s, now_s
        self.responses_c = lag.follow(self.responses_c, rtd_c, elapsed_s)

        kept = np.exp(-elapsed_s / lag.POLES_S)
        self._unwatched_c *= kept
        if elapsed_s > UNWATCHED_S:
            missed_c = max(map(abs, self.drifts)) * np.minimum(elapsed_s / 2, lag.POLES_S)
            self._unwatched_c += (1 - kept) * (missed_c + max(self._ripples_c))
        elif elapsed_s >= POLL_S / 2:
            quick, slow = DRIFT_POLES
            gap_c = self.responses_c[quick] - self.responses_c[slow]
            self.drifts.append(float(gap_c / (lag.POLES_S[slow - 1] - lag.POLES_S[quick - 1])))
            expected_c = self.responses_c[quick] + self.drifts[-1] * lag.POLES_S[quick - 1]
            self._ripples_c.append(abs(rtd_c - float(expected_c)))
        return rtd_c

    def reference(self) -> Reference:
        """Reads the RTD, for the die in `bench.socket`."""
        self.read()
        socket = Socket.of(self.bench, self.bench.socket)
        unwatched_c = self._unwatched_c[socket.lag_range_s[1] >= lag.POLES_S].max(initial=0.0)
        return Reference(socket, tuple(self.responses_c.tolist()), float(unwatched_c))


def slope_c(accuracy_c: float, share: float) -> Uncertainty:
    """What is left of the reference's accuracy between points a `share` of the range apart.

    A bound does not say whether an error is an offset or a slope. So each is taken as a straight
    line, whose two ends lie anywhere within the bound, independently.
    """
    terms = itemised(accuracy_c, RTD).terms
    return combined(*(shared(f"{t.source} slope", 2**0.5 * share * t.uncertainty) for t in terms))
