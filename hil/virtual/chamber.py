"""The oven's thermal model: the air follows the set point, then the socket block, then the dies."""

import math
from dataclasses import dataclass

import numpy as np

from hil.virtual.clock import VirtualClock
from hil.virtual.parameters import parameter

STEP_S = 1.0
IDLE_DRIFT = 0.1  # an idle oven returns to the room at this fraction of its ramp


@dataclass(frozen=True)
class Thermal:
    ramp_c_per_min: float = parameter(3.0, low=0)
    block_s: float = parameter(120.0, low=1)
    die_lag_s: float = parameter(15.0, low=1)
    room_c: float = parameter(23.0, 0.5)
    sensor_error_c: float = parameter(0.0, 0.1)  # of the controller's own air sensor


class Chamber:
    def __init__(
        self, thermal: Thermal, clock: VirtualClock, rng: np.random.Generator | None = None
    ) -> None:
        self._thermal = thermal
        self._clock = clock
        self._time_s = clock.now()
        self._air_c = self._block_c = self._die_c = thermal.room_c
        self.set_point_c: float | None = None
        self._stalled = False

    def condition(self, set_point_c: float | None) -> None:
        self._catch_up()
        self.set_point_c = set_point_c

    def stall(self) -> None:
        """The heater fails, though the controller still answers."""
        self._catch_up()
        self._stalled = True

    def air_c(self) -> float:
        self._catch_up()
        return self._air_c + self._thermal.sensor_error_c

    def move_rtd(self, socket: int | None) -> None:
        """Into a socket, counted from 0, or back into the block."""

    def rtd_c(self) -> float:
        return self.block_c()

    def block_c(self) -> float:
        self._catch_up()
        return self._block_c

    def die_c(self, socket: int = 0) -> float:
        self._catch_up()
        return self._die_c

    def _catch_up(self) -> None:
        thermal = self._thermal
        target_c, rate = thermal.room_c, IDLE_DRIFT * thermal.ramp_c_per_min / 60
        if self.set_point_c is not None and not self._stalled:
            target_c, rate = self.set_point_c - thermal.sensor_error_c, thermal.ramp_c_per_min / 60
        elapsed_s = self._clock.now() - self._time_s
        self._time_s += elapsed_s
        steps = math.ceil(elapsed_s / STEP_S)
        for _ in range(steps):
            step_s = elapsed_s / steps
            air_c = self._air_c + min(max(target_c - self._air_c, -rate * step_s), rate * step_s)
            block_c = _lag(self._block_c, (air_c + self._air_c) / 2, step_s / thermal.block_s)
            self._die_c = _lag(
                self._die_c, (block_c + self._block_c) / 2, step_s / thermal.die_lag_s
            )
            self._air_c, self._block_c = air_c, block_c
            if abs(self._die_c - target_c) + abs(air_c - target_c) < 1e-9:
                break  # settled, so that a sleep of any length is quick


def _lag(value: float, source: float, time_constants: float) -> float:
    return source + (value - source) * math.exp(-time_constants)
