"""The operator of an instrument that is worked by hand, who reads each request and does it."""

import re

from hil.virtual.instruments.device import Emulator
from hil.virtual.instruments.meter import platinum_c
from hil.virtual.terminals import Force
from hil_instruments.roles import VIRTUAL_SERIAL

PREFIXES = {"": 1.0, "m": 1e-3, "µ": 1e-6}
COUNTS, BURDEN_V = 2000, 0.2  # of a hand-held meter


class Person(Emulator):
    """Types with a decimal comma, and ends a reading with its unit."""

    MESSAGE_S = 8.0

    def power_cycle(self) -> None:
        pass

    def respond(self, message: bytes) -> bytes:
        request = message.decode(errors="replace")
        answer = self._done(request).replace(".", ",")
        return b"" if request.startswith("!") else answer.encode() + b"\n"

    def _done(self, request: str) -> str:
        terminals = self.terminals
        if request == "*IDN?":
            return VIRTUAL_SERIAL
        if found := re.search(r"Set the oven.* to (\S+) °C", request):
            terminals.condition(float(found[1]))
        elif found := re.search(r"supply to (\S+) V with a limit of (\S+) ([mµ]?)A", request):
            limit_a = float(found[2]) * PREFIXES[found[3]]
            terminals.force(Force("volts", round(float(found[1]), 2), limit_a, sinks=False))
        elif re.search("Switch the oven.* off", request):
            terminals.condition(None)
        elif re.search("Switch the supply.* off", request):
            terminals.force(None)
        elif found := re.search(r"DC current.* for (\S+) ([mµ]?)A", request):
            return self._current(float(found[1]) * PREFIXES[found[2]], found[2])
        elif "DC voltage" in request:
            return f"{terminals.meter_volts(10e6):.4g} V"
        elif "the oven shows" in request:
            return f"{terminals.air_c():.1f} °C"
        elif "thermometer" in request:
            return self._temperature()
        return ""

    def _current(self, full_a: float, prefix: str) -> str:
        self.terminals.shunt(BURDEN_V / full_a)
        amps = self.terminals.meter_amps() + self.terminals.offset("dmm", "amps", full_a)
        counts = round(amps / full_a * COUNTS)
        shown = counts * full_a / COUNTS / PREFIXES[prefix]
        return f"{shown:.4g} {prefix}A" if abs(counts) < COUNTS else "OL"

    def _temperature(self) -> str:
        celsius = platinum_c(self.terminals.rtd_ohm() / 100)
        return "OL" if celsius is None else f"{celsius:.1f} °C"
