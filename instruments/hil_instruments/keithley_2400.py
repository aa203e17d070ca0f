"""Keithley 2400 SourceMeter, over GPIB or RS-232, after the Series 2400 User's Manual."""

from typing import Literal

from hil_instruments.clock import Clock
from hil_instruments.errors import Overload
from hil_instruments.link import TIMEOUT_S
from hil_instruments.roles import SmuReading
from hil_instruments.smu import SmuDriver
from hil_instruments.transport import Transport

TERMINATORS = {"LF": b"\n", "CR": b"\r", "CRLF": b"\r\n", "LFCR": b"\n\r"}
# In the status word of each reading.
OVER_RANGE, COMPLIANCE, RANGE_COMPLIANCE = 1 << 0, 1 << 3, 1 << 16


class Keithley2400(SmuDriver):
    product = "a Keithley 2400"
    identity_pattern = r"keithley[^,]*,model 240[01]"
    open_when_off = (":OUTP:SMOD HIMP",)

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
        terminator: Literal["LF", "CR", "CRLF", "LFCR"] = "LF",
    ) -> None:
        super().__init__(
            transport,
            clock,
            label,
            timeout_s=timeout_s,
            nplc=nplc,
            four_wire=four_wire,
            terminals=terminals,
        )
        self.link.command_end = self.link.reply_end = TERMINATORS[terminator]

    def _sensing(self, limit_a: float) -> list[str]:
        return [
            ":SOUR:VOLT:MODE FIX",
            ":SENS:FUNC:CONC ON",  # or the voltage that comes back is only the programmed one
            ':SENS:FUNC "VOLT","CURR"',
            ":SENS:CURR:RANG:AUTO ON",  # a fixed range below the limit would become the limit
            f":SENS:CURR:PROT {limit_a:.9g}",
            f":SENS:CURR:NPLC {self._nplc:g}",
            f":SYST:RSEN {int(self._four_wire)}",
            ":FORM:ELEM VOLT,CURR,STAT",
            ":TRIG:COUN 1",
        ]

    def _measure(self) -> tuple[SmuReading, bool]:
        volts, amps, status = self.link.numbers(self.ask(":READ?")[0], 3)
        limited = bool(int(status) & (COMPLIANCE | RANGE_COMPLIANCE))
        if int(status) & OVER_RANGE and not limited:
            raise Overload(f"{self.label}: the reading is beyond its range")
        return SmuReading(volts, amps), limited
