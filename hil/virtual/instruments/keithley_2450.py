"""Keithley 2450 source-measure unit in its SCPI language. Buffers and sweeps are not emulated."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from hil.virtual.instruments.kinds import OVERLOAD, Choice, Flag, Kind, Number, Text
from hil.virtual.instruments.scpi import command, setting
from hil.virtual.instruments.smu import FUNCTION, NPLC, OFF_STATE, Smu
from hil.virtual.instruments.syntax import ScpiError
from hil_instruments.roles import VIRTUAL_SERIAL

BUFFERS = ("defbuffer1", "defbuffer2")
ELEMENT = Choice("READing|SOURce", lacking="RELative|SEConds|STATus|UNIT")


class Keithley2450(Smu):
    IDENTITY = f"KEITHLEY INSTRUMENTS,MODEL 2450,{VIRTUAL_SERIAL},1.7.3c"
    RANGES: ClassVar[dict[str, Sequence[float]]] = {
        "VOLT": (0.02, 0.2, 2.0, 20.0, 200.0),
        "CURR": (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0),
    }
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        "[:SENSe[1]]:VOLTage[:DC]:RSENse": Flag(),
        "[:SENSe[1]]:CURRent[:DC]:RSENse": Flag(),
        "[:SENSe[1]]:RESistance:RSENse": Flag(),
        "[:SENSe[1]]:RESistance:RANGe:AUTO": Flag(True),
        ":SOURce[1]:VOLTage:READ:BACK": Flag(True, fixed=True),
        ":SOURce[1]:CURRent:READ:BACK": Flag(True, fixed=True),
    }

    measured = setting("[:SENSe[1]]:FUNCtion[:ON]", FUNCTION)
    volts_off = setting(":OUTPut[1]:VOLTage[:DC]:SMODe", OFF_STATE)
    amps_off = setting(":OUTPut[1]:CURRent[:DC]:SMODe", OFF_STATE)
    volts_nplc = setting("[:SENSe[1]]:VOLTage[:DC]:NPLCycles", NPLC)
    amps_nplc = setting("[:SENSe[1]]:CURRent[:DC]:NPLCycles", NPLC)
    ohm_nplc = setting("[:SENSe[1]]:RESistance:NPLCycles", NPLC)
    relative = setting("[:SENSe[1]]:CURRent[:DC]:RELative:STATe", Flag())
    relative_a = setting("[:SENSe[1]]:CURRent[:DC]:RELative", Number(-1.05, 1.05, 0, "A"))

    def off_state(self) -> str:
        return self.volts_off if self.sourced == "VOLT" else self.amps_off

    @command("*LANG?")
    def _language(self) -> str:
        return "SCPI"

    @command(":SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        code, text = self.errors.pop(0) if self.errors else (0, "No error")
        return f'{code},"{text};{int(bool(code))};0 0"'  # with the event's type and time

    @command("[:SENSe[1]]:FUNCtion[:ON]?")
    def _function(self) -> str:
        return '"RES"' if self.measured == "RES" else f'"{self.measured}:DC"'

    @command(":SOURce[1]:VOLTage:ILIMit[:LEVel]", Number(1e-9, 1.05, 105e-6, "A"))
    def _set_current_limit(self, amps: float) -> None:
        self.quantities["CURR"].limit = amps

    @command(":SOURce[1]:VOLTage:ILIMit[:LEVel]?")
    def _current_limit(self) -> float:
        return float(self.quantities["CURR"].limit)

    @command(":SOURce[1]:VOLTage:ILIMit[:LEVel]:TRIPped?")
    def _current_tripped(self) -> int:
        return self.tripped("CURR")

    @command(":SOURce[1]:CURRent:VLIMit[:LEVel]", Number(0.02, 210, 21, "V"))
    def _set_voltage_limit(self, volts: float) -> None:
        self.quantities["VOLT"].limit = volts

    @command(":SOURce[1]:CURRent:VLIMit[:LEVel]?")
    def _voltage_limit(self) -> float:
        return float(self.quantities["VOLT"].limit)

    @command(":SOURce[1]:CURRent:VLIMit[:LEVel]:TRIPped?")
    def _voltage_tripped(self) -> int:
        return self.tripped("VOLT")

    @command(":READ?", Text(), ELEMENT)
    @command(":MEASure?", Text(), ELEMENT)
    def _read(self, buffer: str = BUFFERS[0], *elements: str) -> str:
        """It answers with the output off too, and says nothing of compliance."""
        if buffer not in BUFFERS:
            raise ScpiError(-224)
        nplc = {"VOLT": self.volts_nplc, "CURR": self.amps_nplc, "RES": self.ohm_nplc}
        point = self.measure(nplc[self.measured], conversions=3)
        ohm = point.volts / point.amps if point.amps else OVERLOAD
        amps = point.amps - self.relative_a * self.relative
        sensed = {"VOLT": point.volts, "CURR": amps, "RES": ohm}
        values = {"READ": sensed[self.measured], "SOUR": sensed[self.sourced]}
        return self.show(*(values[name] for name in elements or ("READ",)))
