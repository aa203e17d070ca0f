"""The oven's thermal model: the air follows the set point, then the block, a socket and its die."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hil.virtual.clock import VirtualClock
from hil.virtual.parameters import disturbance, parameter
from hil.virtual.signal import Floats

T = TypeVar("T", float, Floats)

STEP_S = 1.0
IDLE_DRIFT = 0.1  # an idle oven returns to the room at this fraction of its ramp
SOCKETS = 32  # that differ; a larger fixture repeats them
FORGOTTEN = 20  # time constants, after which nothing is left of an earlier state


@dataclass(frozen=True)
class Thermal:
    """The gradient and the lag are those of the first socket. The others have their own."""

    ramp_c_per_min: float = parameter(3.0, low=0)
    block_s: float = parameter(120.0, low=1)
    die_lag_s: float = disturbance(15.0, (10, 45), (10, 90), low=1)  # of a socket behind the block
    package_lag_s: float = disturbance(0.0, (0, 5), (0, 30), low=0)  # of a die behind its socket
    # A socket is short of the block by this share of (block - room).
    gradient: float = disturbance(0.0, (0, 0.002), (0, 0.01), low=-0.5, high=0.5)
    cycling_c: float = disturbance(0.0, (0, 0.3), (0, 1), low=0)  # the air swings by ± this
    cycling_s: float = disturbance(180.0, (120, 300), (60, 600), low=10 * STEP_S)
    room_c: float = parameter(23.0, 0.5)
    sensor_error_c: float = parameter(0.0, 0.1)  # of the controller's own air sensor


class Chamber:
    def __init__(
        self, thermal: Thermal, clock: VirtualClock, rng: np.random.Generator | None = None
    ) -> None:
        self._thermal = thermal
        self._clock = clock
        self._time_s = clock.now()
        self.set_point_c: float | None = None
        self._stalled = False
        self._heated = False
        self._rtd_socket: int | None = None

        shares = (rng or np.random.default_rng(0)).uniform(0.2, 1, SOCKETS)
        slowness = rng.uniform(0.8, 1.2, SOCKETS) if rng else np.ones(SOCKETS)
        shares[0] = slowness[0] = 1
        self.gradients = thermal.gradient * shares
        self.lags_s = thermal.die_lag_s * slowness
        self._phase = rng.uniform(0, math.tau) if rng else 0.0

        self._ramp_c = self._air_c = self._block_c = thermal.room_c  # the ramp has no cycling
        self._sockets_c = self._dies_c = np.full(SOCKETS, thermal.room_c)  # before the gradient

    def condition(self, set_point_c: float | None) -> None:
        self._catch_up()
        self.set_point_c = set_point_c
        self._heated |= set_point_c is not None

    def start_at(self, celsius: float) -> None:
        """As if it had long been held there."""
        self._ramp_c = self._air_c = self._block_c = celsius
        self._sockets_c = self._dies_c = np.full(SOCKETS, celsius)

    def stall(self) -> None:
        """The heater fails, though the controller still answers."""
        self._catch_up()
        self._stalled = True

    def air_c(self) -> float:
        self._catch_up()
        return self._air_c + self._thermal.sensor_error_c

    def move_rtd(self, socket: int | None) -> None:
        """Into a socket, counted from 0, or back into the block."""
        self._rtd_socket = socket

    def rtd_c(self) -> float:
        self._catch_up()
        if self._rtd_socket is None:
            return self._block_c
        return self._with_gradient(self._sockets_c, self._rtd_socket)

    def die_c(self, socket: int = 0) -> float:
        self._catch_up()
        return self._with_gradient(self._dies_c, socket)

    def _with_gradient(self, temperatures_c: Floats, socket: int) -> float:
        celsius, gradient = temperatures_c[socket % SOCKETS], self.gradients[socket % SOCKETS]
        return float(celsius - gradient * (celsius - self._thermal.room_c))

    def _catch_up(self) -> None:
        thermal, now_s = self._thermal, self._clock.now()
        if not self._heated:
            self._time_s = now_s
            return
        target_c, rate, swing_c = thermal.room_c, IDLE_DRIFT * thermal.ramp_c_per_min / 60, 0.0
        if self.set_point_c is not None and not self._stalled:
            target_c, rate = self.set_point_c - thermal.sensor_error_c, thermal.ramp_c_per_min / 60
            swing_c = thermal.cycling_c
        memory_s = FORGOTTEN * (thermal.block_s + thermal.die_lag_s + thermal.package_lag_s)
        while self._time_s < now_s:
            if self._ramp_c == target_c or not rate:  # so that a sleep of any length is quick
                self._time_s = max(self._time_s, now_s - memory_s)
            step_s = min(STEP_S, now_s - self._time_s)
            self._time_s = min(self._time_s + STEP_S, now_s)
            reach_c = rate * step_s
            self._ramp_c = min(max(target_c, self._ramp_c - reach_c), self._ramp_c + reach_c)
            cycle = math.sin(math.tau * self._time_s / thermal.cycling_s + self._phase)
            self._follow(self._ramp_c + swing_c * cycle, step_s)

    def _follow(self, air_c: float, step_s: float) -> None:
        thermal = self._thermal
        block_c = float(_lag(self._block_c, self._air_c, air_c, step_s / thermal.block_s))
        dies_c = sockets_c = _lag(self._sockets_c, self._block_c, block_c, step_s / self.lags_s)
        if thermal.package_lag_s:
            dies_c = _lag(self._dies_c, self._sockets_c, sockets_c, step_s / thermal.package_lag_s)
        self._air_c, self._block_c = air_c, block_c
        self._sockets_c, self._dies_c = sockets_c, dies_c


def _lag(value: T, start: T | float, end: T | float, time_constants: T | float) -> T:
    """One pole, after its source has gone from `start` to `end` in a straight line."""
    gone = -np.expm1(-time_constants)
    after: T = value + (start - value) * gone + (end - start) * (1 - gone / time_constants)
    return after
