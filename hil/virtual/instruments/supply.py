"""What the bench supplies share: three outputs, of which one is wired to the fixture."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from hil.virtual.instruments.kinds import Count, Number
from hil.virtual.instruments.scpi import StandardDevice, command
from hil.virtual.instruments.syntax import Argument
from hil.virtual.terminals import Force, OperatingPoint

LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


class Supply(StandardDevice):
    """An output that is off is taken for an open circuit."""

    CHANNELS = 3
    MOST_V: ClassVar[tuple[float, ...]]
    MOST_A: ClassVar[tuple[float, ...]]
    STEP_V: ClassVar[float]
    LIMIT_ERROR_A: ClassVar[float]  # by which the current limit comes early

    @abstractmethod
    def level_v(self, n: int) -> float:
        """What output `n` really aims at, with every mode that overrides its setting."""

    def install(self) -> None:
        self.channel = 1
        self._force: Force | None = None

    def wired(self, options: Mapping[str, Any]) -> None:
        self.channel = options.get("channel", 1)

    def reset(self) -> None:
        super().reset()
        outputs = range(1, self.CHANNELS + 1)
        self.selected = 1
        self.on = dict.fromkeys(outputs, False)
        self.volts = dict.fromkeys(outputs, 0.0)
        self.amps = dict.fromkeys(outputs, 1.0)
        self.trips_v = dict.fromkeys(outputs, float("inf"))

    @command(":INSTrument:NSELect", Count(1, 3, 1))
    def _select(self, n: int) -> None:
        self.selected = n

    def set_volts(self, n: int, value: Argument) -> None:
        volts = Number(0, self.MOST_V[n - 1], 0, "V").parse(value)
        self.volts[n] = round(volts / self.STEP_V) * self.STEP_V

    def set_amps(self, n: int, value: Argument) -> None:
        self.amps[n] = round(Number(0, self.MOST_A[n - 1], 1, "A").parse(value), 3)

    def apply(self) -> None:
        for n in self.on:
            self.on[n] &= self.level_v(n) <= self.trips_v[n]
        n = self.channel
        limit_a = max(self.amps[n] - self.LIMIT_ERROR_A, 0.0)
        force = Force("volts", self.level_v(n), limit_a, sinks=False) if self.on[n] else None
        if force != self._force:
            self._force = force
            self.terminals.force(force)

    def point(self, n: int) -> OperatingPoint:
        if n == self.channel and self.on[n]:
            return self.terminals.operating_point()
        return OperatingPoint(self.level_v(n) * self.on[n], 0.0, False)
