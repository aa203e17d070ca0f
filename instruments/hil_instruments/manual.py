"""An oven, supply or multimeter that the operator sets and reads.

The transport leads to the operator. Each line is a request and gets a line in answer, unless it
starts with `NOTICE`.
"""

import sys
from contextlib import AbstractContextManager
from typing import ClassVar

from hil_instruments.accuracy import Bounds
from hil_instruments.base import Driver
from hil_instruments.clock import Clock
from hil_instruments.errors import LinkError, Overload, SettingError
from hil_instruments.oven import CHAMBER, HIGH_C, LOW_C
from hil_instruments.roles import CurrentRange, Identity
from hil_instruments.supply import HIGHEST_V, MOST_A, OUTPUT
from hil_instruments.transport import Transport
from hil_instruments.typed import CELSIUS, shown, typed_value

WHO, NOTICE = "*IDN?", "!"
PATIENCE_S = 3600.0  # on a connection; a terminal waits for ever
TRIES = 10
LIKELY_C, LIKELY_STEP_C = (-50.0, 150.0), 25.0
OVER_RANGE = 1.2
AMMETER_RANGES_A = (2e-4, 2e-3, 2e-2, 0.2, 2.0, 10.0)  # of a hand-held meter


class Manual(Driver):
    product = "an instrument that is worked by hand"
    identity_pattern = r"manual,.*"
    by_hand = True

    def __init__(self, transport: Transport, clock: Clock, label: str) -> None:
        super().__init__(transport, clock, label)
        self._transport = transport
        self._may_be_on = False

    def make_safe(self) -> None:
        """A meter has no output."""

    def _ask_identity(self) -> Identity:
        self.link.open()
        return Identity("manual", self.role, self._ask(WHO), "")

    def _ask(self, request: str) -> str:
        try:
            self._transport.write(request.encode() + b"\n")
            if request.startswith(NOTICE):
                return ""
            return self._transport.read_until(b"\n", PATIENCE_S).decode(errors="replace").strip()
        except OSError as error:
            raise LinkError(f"{self.label}: cannot reach the operator: {error}") from error

    def _have(self, done: str) -> None:
        self._ask(f"{done}, then press Enter.")

    def _switch_off(self, request: str) -> None:
        """A run that is being stopped does not wait for an answer."""
        if not self._may_be_on:
            return
        if isinstance(sys.exception(), Exception | None):
            self._have(request)
        else:
            self._ask(f"{NOTICE}{request} now.")
        self._may_be_on = False

    def _reading(self, request: str, unit: str, low: float, high: float) -> float:
        """An unlikely answer counts only once it has been given twice."""
        doubted, remark = None, ""
        for _ in range(TRIES):
            answer = self._ask(f"{remark}{request}")
            if answer.upper().replace(".", "") in ("OL", "0L"):
                raise Overload(f"{self.label}: the operator reads an overload")
            try:
                value = typed_value(answer, unit)
            except ValueError as error:
                remark = f"{error}. "
                continue
            if low <= value <= high or value == doubted:
                return value
            doubted = value
            remark = (
                f"{shown(value, unit)} is unlikely: {shown(low, unit)} to {shown(high, unit)} was "
                "expected. If it is right, give it again. "
            )
        raise SettingError(f"{self.label}: got no reading in {TRIES} answers; the last: {remark}")


class ManualOven(Manual):
    role = "oven"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        low_c: float = LOW_C,
        high_c: float = HIGH_C,
    ) -> None:
        super().__init__(transport, clock, label)
        if not low_c < high_c:
            raise ValueError("low_c: must be below high_c")
        self._limits_c = (low_c, high_c)
        self._target_c: float | None = None

    def running(self, celsius: float) -> AbstractContextManager[None]:
        self._require_within_limits(celsius)
        return self.switched(CHAMBER, lambda: self._aim(celsius), lambda: None, self.make_safe)

    def set_point(self, celsius: float) -> None:
        self._require_within_limits(celsius)
        self.require_in_use(CHAMBER, "oven.running(...)")
        self._aim(celsius)

    def air_c(self) -> float:
        return self._reading("Type the temperature that the oven shows.", CELSIUS, *LIKELY_C)

    def make_safe(self) -> None:
        self._target_c = None
        self._switch_off("Switch the oven or bath off")

    def _require_within_limits(self, celsius: float) -> None:
        self.require("the set point (options low_c, high_c)", celsius, *self._limits_c, CELSIUS)

    def _aim(self, celsius: float) -> None:
        if celsius != self._target_c:
            self._may_be_on = True
            self._have(f"Set the oven or bath to {shown(celsius, CELSIUS)} and let it run")
            self._target_c = celsius


class ManualSupply(Manual):
    role = "supply"
    least_limit_a: ClassVar[float] = 0.01

    def __init__(self, transport: Transport, clock: Clock, label: str) -> None:
        super().__init__(transport, clock, label)
        self._may_be_on = True  # at whatever the last user needed
        self._volts = 0.0

    def rated_accuracy(self) -> Bounds:
        return {"voltage": 5e-3, "offset_v": 20e-3}  # a display with three digits

    def voltage(self, volts: float, *, limit_a: float) -> AbstractContextManager[None]:
        self.require("the voltage", volts, 0, HIGHEST_V, "V")
        self.require("the current limit", limit_a, 0, MOST_A, "A")
        limit = shown(max(limit_a, self.least_limit_a), "A")

        def on() -> None:
            self._volts, self._may_be_on = volts, True
            self._have(f"Set the supply to {volts:g} V with a limit of {limit}, and switch it on")

        return self.switched(OUTPUT, on, lambda: None, self.make_safe)

    def volts(self) -> float:
        self.require_in_use(OUTPUT, "supply.voltage(...)")
        return self._volts

    def make_safe(self) -> None:
        self._switch_off("Switch the supply's output off")


class ManualDmm(Manual):
    """A hand-held meter, a thermometer, or both."""

    role = "dmm"
    _last_c: float | None = None

    def rated_accuracy(self) -> Bounds:
        shares = {"voltage_range": 2e-3, "current_range": 2e-3}
        return {"gain": 5e-3, "current": 0.01, **shares, "rtd_c": 0.1}

    def dc_volts(self, range_v: float) -> float:
        request = "Type the DC voltage that the multimeter shows, with its unit."
        return self._reading(request, "V", -OVER_RANGE * range_v, OVER_RANGE * range_v)

    def current_range(self, amps: float) -> CurrentRange:
        self.require("the range", amps, 0, AMMETER_RANGES_A[-1], "A")
        full_a = next(each for each in AMMETER_RANGES_A if each >= amps)
        return CurrentRange(full_a, 0.2 / full_a)

    def dc_amps(self, range_a: float) -> float:
        full_a = self.current_range(range_a).full_a
        request = (
            f"Type the DC current that the multimeter shows on its range for {shown(full_a, 'A')}, "
            "with its unit."
        )
        return self._reading(request, "A", -full_a / 100, OVER_RANGE * full_a)

    def rtd_c(self) -> float:
        low_c, high_c = LIKELY_C
        if self._last_c is not None:
            low_c, high_c = self._last_c - LIKELY_STEP_C, self._last_c + LIKELY_STEP_C
        self._last_c = self._reading("Type what the thermometer shows.", CELSIUS, low_c, high_c)
        return self._last_c
