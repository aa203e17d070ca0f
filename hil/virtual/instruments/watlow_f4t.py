"""Watlow F4T controller on a TestEquity chamber. What it does not understand, it ignores."""

import math
from collections.abc import Mapping
from typing import Any

from hil.virtual.instruments.kinds import ANY_NUMBER, Choice, Number
from hil.virtual.instruments.scpi import ScpiDevice, command, per_channel, setting
from hil.virtual.terminals import Connection
from hil_instruments.roles import VIRTUAL_SERIAL

LOW_C, HIGH_C = -30.0, 130.0  # of the chamber
NOISE_C = 0.01
POWER_EVENT = 1
LOOP = ":SOURce:CLOop[1]"
BUSY_S = 0.15  # an estimate, from the pauses that its libraries keep


class WatlowF4T(ScpiDevice):
    IDENTITY = f'"Watlow Electric","F4T1L2EAA2E1017",{VIRTUAL_SERIAL},"4.08"'
    CHANNELS = 7  # event outputs
    MESSAGE_S = 0.02
    REAL = ".2f"
    LAST_USE = (":SOUR:CLO1:RRAT 0.1", ":SOUR:CLO1:RACT BOTH", ":SOUR:CLO1:SPO 30")

    unit = setting(":UNIT:TEMPerature", Choice("F|C"))
    panel_unit = setting(":UNIT:TEMPerature:DISPlay", Choice("C|F"))
    event = per_channel(":OUTPut#[:STATe]", Choice("OFF|ON"))

    def install(self) -> None:
        self.target_c = self.active_c = 23.0
        self.ramp_action, self.ramp_unit_s, self.ramp_c = "OFF", 60.0, 1.0
        self._ramped_s = self.clock.now()
        self._conditioning: float | None = None
        self.clock.listeners.append(self._ramp)
        self.cascade = False
        self.busy_s, self._ready_s = BUSY_S, -math.inf  # it drops a message that comes too soon

    def wired(self, options: Mapping[str, Any]) -> None:
        self.cascade = bool(options.get("cascade"))

    def connect(self) -> Connection:
        self._ready_s = -math.inf
        return super().connect()

    def respond(self, message: bytes) -> bytes:
        if self.clock.now() < self._ready_s:
            return b""
        self._ready_s = self.clock.now() + self.busy_s
        if self.cascade:  # its loop has another name, and the air is the inner one
            if b":CLO" in (message := message.upper()):
                return b""
            message = message.replace(b":CASCADE1:INNER", b":CLO").replace(b":CASCADE1", b":CLO")
        return super().respond(message)

    def apply(self) -> None:
        wanted = self.active_c if self.event[POWER_EVENT] == "ON" else None
        if wanted != self._conditioning:
            self._conditioning = wanted
            self.terminals.condition(wanted)

    def _ramp(self) -> None:
        if self.active_c != self.target_c:
            most_c = self.ramp_c * (self.clock.now() - self._ramped_s) / self.ramp_unit_s
            self.active_c = min(max(self.target_c, self.active_c - most_c), self.active_c + most_c)
            self._ramped_s = self.clock.now()
            self.apply()

    def _shown(self, celsius: float) -> float:
        return float(1.8 * celsius + 32 if self.unit == "F" else celsius)

    @command(f"{LOOP}:SPOint", ANY_NUMBER)
    def _set_target(self, degrees: float) -> None:
        celsius = (degrees - 32) / 1.8 if self.unit == "F" else degrees
        if LOW_C <= celsius <= HIGH_C:
            self.target_c, self._ramped_s = celsius, self.clock.now()
            if self.ramp_action not in ("SETPOINT", "BOTH"):
                self.active_c = celsius

    @command(f"{LOOP}:SPOint?")
    def _set_point(self) -> float:
        return self._shown(self.active_c)

    @command(f"{LOOP}:PVALue?")
    def _air(self) -> float:
        return self._shown(self.terminals.air_c() + self.rng.normal(0, NOISE_C))

    @command(f"{LOOP}:ERRor?")
    def _sensor_fault(self) -> str:
        return "NONE"

    @command(f"{LOOP}:RACTion", Choice("OFF|STARTUP|SETPOINT|BOTH"))
    def _set_ramp_action(self, action: str) -> None:
        self.ramp_action = action
        if action == "OFF":
            self.active_c = self.target_c

    @command(f"{LOOP}:RSCAle", Choice("MINUTES|HOURS"))
    def _set_ramp_unit(self, unit: str) -> None:
        self.ramp_unit_s = 60.0 if unit == "MINUTES" else 3600.0

    @command(f"{LOOP}:RRATe", Number(0, 99_999, 1))
    def _set_ramp_rate(self, degrees: float) -> None:
        self.ramp_c = degrees / 1.8 if self.unit == "F" else degrees

    @command(f"{LOOP}:RRATe?")
    def _ramp_rate(self) -> float:
        return self._shown(self.ramp_c) - self._shown(0)
