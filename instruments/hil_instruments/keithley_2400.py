"""Keithley 2400 SourceMeter, over GPIB or RS-232, after the Series 2400 User's Manual."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from hil_instruments.accuracy import Table
from hil_instruments.clock import Clock
from hil_instruments.errors import LinkError, Overload
from hil_instruments.keithley import Keithley
from hil_instruments.line import TERMINATORS, Terminator
from hil_instruments.link import TIMEOUT_S
from hil_instruments.roles import Identity
from hil_instruments.transport import Transport

# In the status word of each reading.
OVER_RANGE, COMPLIANCE, RANGE_COMPLIANCE = 1 << 0, 1 << 3, 1 << 16


class Keithley2400(Keithley):
    product = "a Keithley 2400"
    identity_pattern = r"keithley[^,]*,model 240[01]"
    open_when_off = (":OUTP:SMOD HIMP",)
    on_serial: ClassVar[Mapping[str, object]] = {"baud_rate": 9600, "terminator": "auto"}
    source_v: ClassVar[Table] = {
        0.2: (0.02, 0.3),
        2.0: (0.02, 0.03),
        20.0: (0.02, 0.012),
        200.0: (0.02, 0.012),
    }
    measure_a: ClassVar[Table] = {
        1e-6: (0.029, 0.03),
        1e-5: (0.027, 0.007),
        1e-4: (0.025, 0.006),
        1e-3: (0.027, 0.006),
        1e-2: (0.035, 0.006),
        0.1: (0.055, 0.006),
        1.0: (0.22, 0.057),
    }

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
        terminator: Terminator | Literal["auto"] = "LF",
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
        self._or_line_feed = terminator == "auto"  # it leaves the factory with CR
        self.link.command_end = self.link.reply_end = TERMINATORS.get(terminator, b"\r")

    def introduce(self) -> Identity:
        try:
            return super().introduce()
        except LinkError as error:
            if not (self._or_line_feed and isinstance(error.__cause__, TimeoutError)):
                raise
        self.link.command_end = self.link.reply_end = b"\n"
        self.link.write("")  # ends the first query, which is still in its buffer
        return super().introduce()

    def _sensing(self, limit_a: float) -> list[str]:
        return [
            ":SOUR:VOLT:MODE FIX",
            ":SENS:FUNC:CONC ON",  # or the voltage that comes back is only the programmed one
            ':SENS:FUNC "VOLT","CURR"',
            *self._limiting(":SENS:CURR:PROT", limit_a),
            f":SENS:CURR:NPLC {self._nplc:g}",
            f":SYST:RSEN {int(self._four_wire)}",
            ":FORM:ELEM VOLT,CURR,STAT",
            ":TRIG:COUN 1",
        ]

    def _queries(self) -> tuple[str, ...]:
        return (":READ?",)

    def _reading(self, *replies: str) -> tuple[float, float, bool]:
        volts, amps, status = self.link.numbers(replies[0], 3)
        limited = bool(int(status) & (COMPLIANCE | RANGE_COMPLIANCE))
        if int(status) & OVER_RANGE and not limited:
            raise Overload(f"{self.label}: the reading is beyond its range")
        return volts, amps, limited
