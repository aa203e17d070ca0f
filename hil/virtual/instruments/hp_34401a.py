"""The HP 34401A multimeter, and the Rigol DM3068 and Siglent SDM3055 in its language."""

from collections.abc import Mapping
from typing import Any, ClassVar

from hil.virtual.instruments.kinds import Choice, Flag, Number
from hil.virtual.instruments.meter import VOLTS, Meter
from hil.virtual.instruments.scpi import command, setting
from hil.virtual.instruments.syntax import ScpiError
from hil_instruments.roles import VIRTUAL_SERIAL

TWOS_V = (0.2, 2.0, 20.0, 200.0, 1000.0)
TWOS_OHM = {2e-4: 100.0, 2e-3: 100.0, 2e-2: 1.0, 0.2: 1.0, 2.0: 0.01, 10.0: 0.01}


class _Nulling(Meter):
    calculating = setting(":CALCulate:STATe", Flag())
    null = setting(":CALCulate:NULL:OFFSet", Number(-1200, 1200, 0))
    high_impedance = setting(":INPut:IMPedance:AUTO", Flag())

    def reading(self) -> float:
        return super().reading() - self.null * self.calculating


class Hp34401A(_Nulling):
    IDENTITY = f"HEWLETT-PACKARD,34401A,{VIRTUAL_SERIAL},11-5-2"
    MESSAGE_S = 0.01
    RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
    SHUNTS_OHM: ClassVar[Mapping[float, float]] = {1e-2: 5.0, 0.1: 5.0, 1.0: 0.1, 3.0: 0.1}

    rs232 = False

    def wired(self, options: Mapping[str, Any]) -> None:
        self.rs232 = bool(options.get("rs232"))

    def power_cycle(self) -> None:
        super().power_cycle()
        self.remote = False

    @command(":SYSTem:REMote")
    def _go_remote(self) -> None:
        if not self.rs232:
            raise ScpiError(514, "Command allowed only with RS-232")
        self.remote = True

    def reading(self) -> float:
        if self.rs232 and not self.remote:
            raise ScpiError(550, "Command not allowed in local")
        return super().reading()


class RigolDm3068(_Nulling):
    """Of its own language, in which it starts, only the common commands are emulated."""

    IDENTITY = f"Rigol Technologies,DM3068,{VIRTUAL_SERIAL},01.01.00.01.10.00"
    MESSAGE_S = 5e-3
    RANGES_V = TWOS_V
    SHUNTS_OHM = TWOS_OHM

    def power_cycle(self) -> None:
        super().power_cycle()
        self.language = "RIGOL"

    def last_use(self) -> list[str]:
        return ["CMDSET AGILENT", *super().last_use(), f"CMDSET {self.pick('RIGOL', 'FLUKE')}"]

    def respond(self, message: bytes) -> bytes:
        if self.language == "AGILENT" or message.upper().startswith((b"*", b"CMDS")):
            return super().respond(message)
        return b""

    @command(":CMDSet", Choice("RIGOL|AGILENT|FLUKE"))
    def _set_language(self, language: str) -> None:
        self.language = language


class SiglentSdm3055(Meter):
    IDENTITY = f"Siglent Technologies,SDM3055,{VIRTUAL_SERIAL},1.01.01.25"
    MESSAGE_S = 5e-3
    RANGES_V = TWOS_V
    SHUNTS_OHM = TWOS_OHM
    NOISE = 3e-6

    nulled = setting(f"{VOLTS}:NULL[:STATe]", Flag())
    null_v = setting(f"{VOLTS}:NULL:VALue", Number(-1200, 1200, 0))

    @command(f"{VOLTS}:IMPedance", Choice("10M|10G"))
    def _set_impedance(self, ohm: str) -> None:
        if ohm == "10G" and self.range_v > 2:
            raise ScpiError(-221)
        self.high_impedance = ohm == "10G"

    def reading(self) -> float:
        return super().reading() - self.null_v * (self.nulled and self.function == "VOLT")
