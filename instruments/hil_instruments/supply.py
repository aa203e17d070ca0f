"""What the bench supplies share. An output is set up while it is off, checked, and only then on."""

import math
from abc import abstractmethod
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import ClassVar

from hil_instruments.base import Driver
from hil_instruments.errors import Compliance, SettingError

OUTPUT = "the output"
HIGHEST_V, MOST_A = 60.0, 10.0  # an output refuses what it cannot do
ROUNDING_V = 5.1e-3  # the coarsest of them step by 10 mV
LIMIT_ROUNDING_A = 1e-3


@dataclass(frozen=True)
class Output:
    """What an output reports."""

    on: bool
    volts: float
    limit_a: float
    limiting: bool = False  # it is in constant current


class SupplyDriver(Driver):
    """The base of a bench supply's driver."""

    role = "supply"
    # Twice the error of the current limit. Below that, an output may never reach its voltage.
    least_limit_a: ClassVar[float] = 0.02
    _volts = _limit_a = math.nan

    def voltage(self, volts: float, *, limit_a: float) -> AbstractContextManager[None]:
        self.require("the voltage", volts, 0, HIGHEST_V, "V")
        self.require("the current limit", limit_a, 0, MOST_A, "A")

        def on() -> None:
            self._clear_once()
            self._volts, self._limit_a = volts, max(limit_a, self.least_limit_a)
            self._set_up(self._volts, self._limit_a)
            if not self._agrees(output := self._output()):  # before the die gets it
                raise SettingError(
                    f"{self.label}: took {output.volts:g} V and {output.limit_a:g} A "
                    f"for {volts:g} V and {self._limit_a:g} A"
                )
            self._on()
            self._verify()

        return self.switched(OUTPUT, on, self._verify, self._off)

    def volts(self) -> float:
        self.require_in_use(OUTPUT, "supply.voltage(...)")
        if (output := self.link.retry(self._verify)).limiting:
            raise Compliance(
                f"{self.label}: reached its limit of {self._limit_a:g} A "
                f"and cannot hold {self._volts:g} V"
            )
        return output.volts

    def make_safe(self) -> None:
        self.link.retry(self._off)

    def _agrees(self, output: Output) -> bool:
        return (
            abs(output.volts - self._volts) <= ROUNDING_V
            and abs(output.limit_a - self._limit_a) <= LIMIT_ROUNDING_A
        )

    def _verify(self) -> Output:
        if not ((output := self._output()).on and self._agrees(output)):
            raise self.lost(f"output {'on' if output.on else 'off'}, {output.volts:g} V")
        return output

    def _off(self) -> None:
        if not self._switched_off():
            raise SettingError(f"{self.label}: its output stays on; switch it off by hand")

    @abstractmethod
    def _set_up(self, volts: float, limit_a: float) -> None:
        """Switch off, and send every setting."""

    @abstractmethod
    def _on(self) -> None: ...

    @abstractmethod
    def _output(self) -> Output: ...

    @abstractmethod
    def _switched_off(self) -> bool:
        """Switch off, and say whether that was taken."""
