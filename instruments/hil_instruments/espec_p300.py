"""Espec P300 and SCP-220 controllers, after Espec's ChamberConnectLibrary. Not SCPI."""

import re
from collections.abc import Mapping
from typing import ClassVar

from hil_instruments.clock import Clock
from hil_instruments.errors import InstrumentError, SettingError
from hil_instruments.link import NUMBER, TIMEOUT_S
from hil_instruments.oven import HIGH_C, LOW_C, OvenDriver
from hil_instruments.roles import Identity
from hil_instruments.transport import Transport

QUERY_PAUSE_S, SETTING_PAUSE_S = 0.2, 0.5  # from a reply to the next command
MODES = ("OFF", "STANDBY", "CONSTANT", "RUN")


class EspecP300(OvenDriver):
    product = "an Espec P300"
    identity_pattern = r"espec,.*"
    on_serial: ClassVar[Mapping[str, object]] = {"baud_rate": 9600}

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        low_c: float = LOW_C,
        high_c: float = HIGH_C,
        rs485_address: int | None = None,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s, low_c=low_c, high_c=high_c)
        self._prefix = "" if rs485_address is None else f"{rs485_address},"
        self.link.command_end = self.link.reply_end = b"\r\n"

    def _ask_identity(self) -> Identity:
        rom = self._send("ROM?")
        if rom.startswith("NA:") or not (rom.isascii() and rom.isprintable()):
            raise self.link.garbled(rom)
        kind = self._send("TYPE?")  # one or two sensors, the controller, the top temperature
        if not (match := re.fullmatch(rf"(?:\w+, *){{1,2}}([^,]+), *{NUMBER}", kind)):
            raise self.link.garbled(kind)
        return Identity("Espec", match[1], rom, rom)  # the ROM's name stands in for a serial

    def _aim(self, celsius: float) -> None:
        _, _, high_c, low_c = self._temperatures()
        # The alarm limits protect the chamber's contents, so they are not ours to widen.
        self.require("the set point (alarm limits on its panel)", celsius, low_c, high_c, "°C")
        self._set(f"TEMP,S{celsius:.1f}")

    def _start(self) -> None:
        self._set("MODE,CONSTANT")

    def _stop(self) -> None:
        if self._mode() in ("OFF", "STANDBY"):  # standby would power up a chamber that is off
            return
        self._set("MODE,STANDBY")
        if self._mode() != "STANDBY":
            raise SettingError(f"{self.label}: keeps running; switch it off by hand")

    def _state(self) -> tuple[bool, float]:
        reply = self._ask("MON?")
        fields = [field.strip() for field in reply.split(",")]  # humidity may be absent
        if len(fields) not in (3, 4) or fields[-2] not in MODES:
            raise self.link.garbled(reply)
        if self.link.number(fields[-1]):
            codes = self._ask("ALARM?").partition(",")[2]
            raise InstrumentError(f"{self.label}: has raised alarm {codes}; see its panel")
        return fields[-2] == "CONSTANT", self._temperatures()[1]

    def _air_c(self) -> float:
        return self._temperatures()[0]

    def _temperatures(self) -> list[float]:
        """Air, set point, high alarm limit and low alarm limit."""
        return self.link.numbers(self._ask("TEMP?"), 4)

    def _mode(self) -> str:
        if (mode := self._ask("MODE?")) not in MODES:
            raise self.link.garbled(mode)
        return mode

    def _set(self, command: str) -> None:
        if not (reply := self._ask(command)).startswith("OK:"):
            raise self.link.garbled(reply)

    def _ask(self, command: str) -> str:
        if (reply := self._send(command)).startswith("NA:"):
            remedy = "; allow remote changes on its panel" if "PROTECT" in reply else ""
            raise SettingError(f"{self.label}: refused {command}: {reply[3:].strip()}{remedy}")
        return reply

    def _send(self, command: str) -> str:
        reply = self.link.query(self._prefix + command)
        self.clock.sleep(QUERY_PAUSE_S if "?" in command else SETTING_PAUSE_S)
        return reply
