"""Keysight Truevolt multimeters, after their command reference and QCoDeS's `Keysight34465A`."""

from hil_instruments.clock import Clock
from hil_instruments.errors import Overload
from hil_instruments.link import OVERLOAD, TIMEOUT_S
from hil_instruments.scpi import KEYSIGHT, ScpiDriver
from hil_instruments.transport import Transport

RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
NPLCS = (0.02, 0.06, 0.2, 1.0, 10.0)  # 100 would block for 4 s with autozero


class Keysight34465A(ScpiDriver):
    role = "dmm"
    product = "a Keysight 34465A"
    identity_pattern = rf"{KEYSIGHT},344(6[015]|70)A"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        nplc: float = 10.0,
        r0_ohm: float = 100.0,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        if nplc not in NPLCS:
            raise ValueError(f"nplc: choose from {', '.join(f'{n:g}' for n in NPLCS)}")
        if not 80 <= r0_ohm <= 120:
            raise ValueError(f"r0_ohm: a Pt100 has from 80 to 120 Ω at 0 °C, not {r0_ohm:g}")
        self._nplc = nplc
        self._r0_ohm = r0_ohm

    def dc_volts(self, range_v: float) -> float:
        self.require("the range", range_v, 0, RANGES_V[-1], "V")
        range_v = next(step for step in RANGES_V if step >= range_v)
        return self._read(
            f"the input is beyond the {range_v:g} V range",
            f":CONF:VOLT:DC {range_v:g}",
            f":VOLT:DC:NPLC {self._nplc:g}",
            ":VOLT:DC:IMP:AUTO ON",  # last, as configuring puts the 10 MΩ load back
        )

    def rtd_c(self) -> float:
        return self._read(
            "the RTD is open; check its four wires",
            ":CONF:TEMP FRTD,85",
            f":TEMP:TRAN:FRTD:RES {self._r0_ohm:.9g}",
            f":TEMP:NPLC {self._nplc:g}",
            ":UNIT:TEMP C",
        )

    def make_safe(self) -> None:
        """A meter has no output."""

    def _read(self, overload: str, *settings: str) -> float:
        # One message, so that no reset can come between the settings and the reading.
        value = self.link.retry(lambda: self.link.number(self.ask(*settings, ":READ?")[0]))
        if abs(value) >= OVERLOAD:
            raise Overload(f"{self.label}: {overload}")
        return value
