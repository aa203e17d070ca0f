"""Watlow F4T controller, as in TestEquity chambers, after both makers' manuals.

It has no error queue and takes one long-form command per message, so settings are read back.
"""

import math
from typing import Literal

from hil_instruments.clock import Clock
from hil_instruments.errors import LinkError, Overload, SettingError
from hil_instruments.link import TIMEOUT_S
from hil_instruments.oven import HIGH_C, LOW_C, ROUNDING_C, OvenDriver
from hil_instruments.roles import Identity
from hil_instruments.scpi import Ieee488Driver
from hil_instruments.transport import Transport

PAUSE_S = 0.2  # between messages, as the public libraries keep it
USE_FAHRENHEIT = "set `units: F` in its options"
AGREEMENT_C = 1.0  # of two readings in a row


class WatlowF4T(OvenDriver, Ieee488Driver):
    product = "a Watlow F4T"
    identity_pattern = r"watlow[^,]*,F4T.*"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        low_c: float = LOW_C,
        high_c: float = HIGH_C,
        units: Literal["C", "F"] = "C",
        power_event: Literal[1, 2, 3, 4, 5, 6, 7] = 1,
        cascade: bool = False,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s, low_c=low_c, high_c=high_c)
        self._units = units
        self._power = f":OUTPUT{power_event}:STATE"
        self._loop = ":SOURCE:CASCADE1" if cascade else ":SOURCE:CLOOP1"
        self._sensor = self._loop + ":INNER" * cascade  # the inner loop is the air's
        self._cascade = cascade
        self._ready_s = -math.inf

    def _ask_identity(self) -> Identity:
        identity = super()._ask_identity()
        self._ready_s = self.clock.now() + PAUSE_S
        return identity

    def _aim(self, celsius: float) -> None:
        self._choose_units()
        self._set(f"{self._loop}:RACTION OFF")  # a ramp would make the set point read back wrong
        degrees = celsius if self._units == "C" else celsius * 1.8 + 32
        self._set(f"{self._loop}:SPOINT {degrees:.2f}")
        if abs((taken_c := self._celsius(f"{self._loop}:SPOINT?")) - celsius) > ROUNDING_C:
            raise SettingError(
                f"{self.label}: took {taken_c:.1f} °C for a set point of {celsius:g} °C; "
                "check the limits in the controller, and that no profile is running"
            )

    def _start(self) -> None:
        self._set(f"{self._power} ON")

    def _stop(self) -> None:
        self._set(f"{self._power} OFF")
        if self.link.flag(self._query(f"{self._power}?")):
            raise SettingError(f"{self.label}: keeps running; switch it off by hand")

    def _state(self) -> tuple[bool, float]:
        running = self.link.flag(self._query(f"{self._power}?"))
        return running, self._celsius(f"{self._loop}:SPOINT?")

    def _air_c(self) -> float:
        self._choose_units()
        # A bare number shows no sign of damage, so it is read twice.
        first_c = self._celsius(f"{self._sensor}:PVALUE?")
        sensor = self._query(f"{self._sensor}:ERROR?")
        if sensor == "ERROR":
            raise Overload(f"{self.label}: its air sensor is open or faulty")
        if sensor != "NONE":
            raise self.link.garbled(sensor)
        second_c = self._in_celsius(self.link.number(self._query(f"{self._sensor}:PVALUE?")))
        if abs(second_c - first_c) > AGREEMENT_C:
            raise self.link.garbled(f"{first_c:g} °C, then {second_c:g} °C")
        return second_c

    def _choose_units(self) -> None:
        # Early firmware ignores this and speaks °F. Later firmware must be told, even for °F.
        self._set(f":UNIT:TEMPERATURE {self._units}")
        if self._units == "F":
            return
        try:
            units = self._query(":UNIT:TEMPERATURE?")
        except LinkError as error:
            if not isinstance(error.__cause__, TimeoutError):
                raise
            raise LinkError(
                f"{error}; if its firmware is from before 2019 it knows only °F: {USE_FAHRENHEIT}"
            ) from error
        if units == "F":
            raise SettingError(f"{self.label}: reports °F and refuses °C; {USE_FAHRENHEIT}")
        if units != "C":
            raise self.link.garbled(units)

    def _celsius(self, query: str) -> float:
        try:
            degrees = self.link.number(self._query(query))
        except LinkError as error:
            if not isinstance(error.__cause__, TimeoutError):
                raise
            hint = "no cascade control, drop" if self._cascade else "cascade control, set"
            raise LinkError(f"{error}; if the chamber has {hint} `cascade: true`") from error
        if self._units == "C" and (units := self._query(":UNIT:TEMPERATURE?")) != "C":
            raise self.lost("it is back in °F") if units == "F" else self.link.garbled(units)
        return self._in_celsius(degrees)

    def _in_celsius(self, degrees: float) -> float:
        return degrees if self._units == "C" else (degrees - 32) / 1.8

    def _set(self, command: str) -> None:
        self._pause()
        self.link.write(command)
        self._ready_s = self.clock.now() + PAUSE_S

    def _query(self, query: str) -> str:
        self._pause()
        reply = self.link.query(query)
        self._ready_s = self.clock.now() + PAUSE_S
        return reply

    def _pause(self) -> None:
        self.link.open()  # a new connection begins with a message of its own
        if (early_s := self._ready_s - self.clock.now()) > 0:
            self.clock.sleep(early_s)
