"""Keysight E36300 supplies, after a digest of the programming guide and PyMeasure's driver.

It is never reset, as its other outputs may power the fixture.
"""

from typing import Literal

from hil_instruments.accuracy import Bounds
from hil_instruments.clock import Clock
from hil_instruments.link import TIMEOUT_S
from hil_instruments.scpi import KEYSIGHT, ScpiDriver
from hil_instruments.supply import Output, SupplyDriver
from hil_instruments.transport import Transport

# The sources disagree on which status bit means constant current, so its voltmeter tells.
SAG, SAG_V = 0.02, 0.03


class KeysightE36300(SupplyDriver, ScpiDriver):
    product = "a Keysight E36312A"
    identity_pattern = rf"{KEYSIGHT},E3631[123]A"

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        channel: Literal[1, 2, 3] = 1,
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        self._channel = channel
        self._at = f"(@{channel})"

    def rated_accuracy(self) -> Bounds:
        if self._is_model("E36311"):
            return {"voltage": 1e-3, "offset_v": 20e-3}
        return {"voltage": 3e-4, "offset_v": 3e-3 if self._channel == 1 else 5e-3}

    def _clear_settings(self) -> None:
        at = self._at
        self._if_known(
            f":ABOR {at}",
            ":OUTP:COUP:CHAN NONE",
            *[":OUTP:TRAC 0", ":OUTP:PAIR OFF"] * (self._channel > 1),
            f":OUTP:DEL:RISE 0,{at}",
            f":OUTP:DEL:FALL 0,{at}",
            f":VOLT:MODE FIX,{at}",
            f":VOLT:SENS INT,{at}",
        )
        self.ask(f":VOLT:PROT MAX,{at}", f":CURR:PROT:STAT 0,{at}", f":OUTP:PROT:CLE {at}")

    def _set_up(self, volts: float, limit_a: float) -> None:
        at = self._at
        self.ask(f":OUTP 0,{at}", f":VOLT {volts:.4f},{at}", f":CURR {limit_a:.4f},{at}")

    def _on(self) -> None:
        self.ask(f":OUTP 1,{self._at}")

    def _output(self) -> Output:
        queries = (f"{node}? {self._at}" for node in (":OUTP", ":VOLT", ":CURR", ":MEAS:VOLT"))
        on, *replies = self.ask(*queries)
        volts, limit_a, seen_v = map(self.link.number, replies)
        return Output(self.link.flag(on), volts, limit_a, seen_v < volts * (1 - SAG) - SAG_V)

    def _switched_off(self) -> bool:
        self._clear_once()  # coupled outputs would go off with it
        return not self.link.flag(self.ask(f":OUTP 0,{self._at}", f":OUTP? {self._at}")[0])
