"""The oven drivers' base. A stopped oven is reported, never restarted: it may have tripped."""

from abc import abstractmethod
from contextlib import AbstractContextManager

from hil_instruments.base import Driver
from hil_instruments.clock import Clock
from hil_instruments.transport import Transport

CHAMBER = "the chamber"
LOW_C, HIGH_C = -20.0, 85.0  # cautious: the real limits belong to the chamber and what is in it
ROUNDING_C = 0.06  # set points have one decimal


class OvenDriver(Driver):
    """The base of an oven's driver."""

    role = "oven"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float,
        low_c: float,
        high_c: float,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        if not low_c < high_c:
            raise ValueError("low_c: must be below high_c")
        self._limits_c = (low_c, high_c)
        self._target_c = 0.0

    def running(self, celsius: float) -> AbstractContextManager[None]:
        self._require_within_limits(celsius)

        def on() -> None:
            self._target_c = celsius
            self._aim(celsius)  # first, or it would head for the last user's set point
            self._start()
            self._verify()

        return self.switched(CHAMBER, on, self._verify, self._stop)

    def set_point(self, celsius: float) -> None:
        self._require_within_limits(celsius)
        self.require_in_use(CHAMBER, "oven.running(...)")
        self._target_c = celsius

        def change() -> None:
            self._aim(celsius)
            self._verify()

        self.link.retry(change)

    def air_c(self) -> float:
        def read() -> float:
            if CHAMBER in self._outputs_in_use:
                self._verify()
            return self._air_c()  # last, so that it is fresh: each message takes a pause

        return self.link.retry(read)

    def make_safe(self) -> None:
        self.link.retry(self._stop)

    def _require_within_limits(self, celsius: float) -> None:
        self.require("the set point (options low_c, high_c)", celsius, *self._limits_c, "°C")

    def _verify(self) -> None:
        running, target_c = self._state()
        if not running or abs(target_c - self._target_c) > ROUNDING_C:
            raise self.lost(f"{'running' if running else 'idle'}, set to {target_c:.1f} °C")

    @abstractmethod
    def _aim(self, celsius: float) -> None:
        """Change the set point, and make sure that it was taken."""

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _state(self) -> tuple[bool, float]:
        """Whether it is conditioning, and its set point in °C."""

    @abstractmethod
    def _air_c(self) -> float: ...
