"""What source-measure units share."""

import math
from abc import abstractmethod
from contextlib import AbstractContextManager
from typing import ClassVar, Literal

from hil_instruments.clock import Clock
from hil_instruments.errors import Compliance, Overload
from hil_instruments.link import OVERLOAD, TIMEOUT_S
from hil_instruments.roles import SmuReading
from hil_instruments.scpi import ScpiDriver
from hil_instruments.transport import Transport

OUTPUT = "the output"
# Both deliver 1.05 A up to 21 V, and 105 mA up to 210 V.
HIGHEST_V, FULL_CURRENT_V = 210.0, 21.0
LEAST_A, MOST_A, MOST_AT_HIGH_VOLTAGE_A = 1e-9, 1.05, 0.105
RELAY_S = 0.015  # that connects the output


class SmuDriver(ScpiDriver):
    """The base of a source-measure unit's driver."""

    role = "smu"
    # Sent before all else: by default "off" is a 0 V source, which shorts a live pad.
    open_when_off: ClassVar[tuple[str, ...]]

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        nplc: float = 1.0,
        four_wire: bool = False,
        terminals: Literal["front", "rear"] = "front",
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        if not 0.01 <= nplc <= 10:
            raise ValueError(f"nplc: must be from 0.01 to 10, not {nplc:g}")
        self._nplc = nplc
        self._four_wire = four_wire
        self._terminals = "FRON" if terminals == "front" else "REAR"
        self._volts = self._limit_a = math.nan

    def voltage(self, volts: float, *, limit_a: float) -> AbstractContextManager[None]:
        self.require("the voltage", volts, -HIGHEST_V, HIGHEST_V, "V")
        most_a = MOST_A if abs(volts) <= FULL_CURRENT_V else MOST_AT_HIGH_VOLTAGE_A
        self.require("the current limit", limit_a, LEAST_A, most_a, "A")

        def on() -> None:
            self._clear_once()
            self._volts, self._limit_a = volts, limit_a
            self.ask(
                *self.open_when_off,
                ":OUTP 0",
                f":ROUT:TERM {self._terminals}",
                ":SOUR:FUNC VOLT",
                ":SOUR:VOLT 0",  # the old level may not fit the new range
                f":SOUR:VOLT:RANG {abs(volts):.9g}",
                f":SOUR:VOLT {volts:.9g}",
            )
            self.ask(*self._sensing(limit_a))
            self._verify(on=False)  # after a reset, switching on would put 0 V on the pad
            self._verify(":OUTP 1")
            self.clock.sleep(RELAY_S)

        return self.switched(OUTPUT, on, self._verify, self._off)

    def read(self) -> SmuReading:
        self.require_in_use(OUTPUT, "smu.voltage(...)")
        return self.link.retry(self._read)

    def make_safe(self) -> None:
        self.link.retry(self._off)

    def _off(self) -> None:
        self._clear_once()  # here, on a rig, no die is connected yet
        self._switch_off(":OUTP", *self.open_when_off)

    def _read(self) -> SmuReading:
        self._verify()  # a reading with the output off can hang a 2400
        reading, limited = self._measure()
        if limited:
            raise Compliance(
                f"{self.label}: reached its limit of {self._limit_a:g} A "
                f"and cannot hold {self._volts:g} V"
            )
        if max(abs(reading.volts), abs(reading.amps)) >= OVERLOAD:
            raise Overload(f"{self.label}: the reading is beyond its range")
        return reading

    def _verify(self, *first: str, on: bool = True) -> None:
        output, level = self.ask(*first, ":OUTP?", ":SOUR:VOLT?")
        held = math.isclose(self.link.number(level), self._volts, rel_tol=1e-3, abs_tol=1e-5)
        if self.link.flag(output) != on or not held:
            raise self.lost(f"output {output}, {float(level):g} V")

    @abstractmethod
    def _sensing(self, limit_a: float) -> list[str]:
        """The commands that limit and measure the current."""

    @abstractmethod
    def _measure(self) -> tuple[SmuReading, bool]:
        """The reading, and whether it was taken in compliance."""
