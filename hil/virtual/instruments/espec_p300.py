"""Espec P300 controller on a dry chamber. It answers every line. Programs are not emulated."""

import re

from hil.virtual.instruments.device import Emulator
from hil_instruments.roles import VIRTUAL_SERIAL

LOW_C, HIGH_C = -45.0, 160.0  # of the chamber
NOISE_C = 0.02
POWER = {"ON": "CONSTANT", "OFF": "OFF"}

_TEMPERATURE = re.compile(r"([SHL])(-?[0-9]{1,3}(?:\.[0-9]+)?)")


class EspecP300(Emulator):
    TERMINATOR = b"\r\n"
    MESSAGE_S = 0.03

    def install(self) -> None:
        self.celsius = {"S": 23.0, "H": 105.0, "L": LOW_C}  # the target and the alarm limits
        self.protected = False  # remote changes are locked at the panel
        self.alarms: list[int] = []
        self._conditioning: float | None = None

    def power_cycle(self) -> None:
        self.mode = "STANDBY"
        self._apply()

    def last_use(self) -> list[str]:
        return [f"TEMP,S{self.pick(5, 30)}", f"MODE,{self.pick('OFF', 'CONSTANT')}"]

    def respond(self, message: bytes) -> bytes:
        line = message.decode("latin-1")
        header, _, argument = (part.strip() for part in line.upper().partition(","))
        if header.endswith("?"):
            reply = self._query(header) or "NA:CMD ERR"
        else:
            refusal = self._set(header, argument)
            reply = f"NA:{refusal}" if refusal else f"OK:{line}"
            self._apply()
        return reply.encode("latin-1") + self.TERMINATOR

    def _apply(self) -> None:
        wanted = self.celsius["S"] if self.mode == "CONSTANT" else None
        if wanted != self._conditioning:
            self._conditioning = wanted
            self.terminals.condition(wanted)

    def _query(self, header: str) -> str | None:
        air = f"{self.terminals.air_c() + self.rng.normal(0, NOISE_C):.1f}"
        return {
            "ROM?": VIRTUAL_SERIAL,  # it has no serial number to give
            "TYPE?": f"T,P-310,{HIGH_C}",
            "TEMP?": ",".join([air, *(f"{self.celsius[key]:.1f}" for key in "SHL")]),
            "MON?": f"{air},,{self.mode},{len(self.alarms)}",
            "MODE?": self.mode,
            "ALARM?": ",".join(map(str, [len(self.alarms), *self.alarms])),
        }.get(header)

    def _set(self, header: str, argument: str) -> str | None:
        """The reason, if it is refused."""
        if header not in ("TEMP", "MODE", "POWER"):
            return "CMD ERR"
        if self.protected:
            return "PROTECT ON"
        if header == "TEMP":
            return self._set_temperatures(argument)
        mode = POWER.get(argument) if header == "POWER" else argument
        if mode not in ("CONSTANT", "STANDBY", "OFF"):
            return "DATA NOT READY" if argument.startswith("RUN") else "PARA ERR"
        self.mode = mode
        return None

    def _set_temperatures(self, argument: str) -> str | None:
        fields = [_TEMPERATURE.fullmatch(field) for field in argument.split()]
        if not fields or not all(fields):
            return "PARA ERR"
        wanted = self.celsius | {each[1]: round(float(each[2]), 1) for each in fields if each}
        if not LOW_C <= wanted["L"] <= wanted["S"] <= wanted["H"] <= HIGH_C:
            return "DATA OUT OF RANGE"
        self.celsius = wanted
        return None
