"""Rigol DP800 supplies, after a digest of the programming guide and QCoDeS's `RigolDP832`.

It is never reset, as its other outputs may power the fixture.
"""

from collections.abc import Mapping
from typing import ClassVar, Literal

from hil_instruments.accuracy import Bounds
from hil_instruments.clock import Clock
from hil_instruments.line import TERMINATORS, Terminator
from hil_instruments.link import TIMEOUT_S
from hil_instruments.scpi import StepwiseDriver
from hil_instruments.supply import Output, SupplyDriver
from hil_instruments.transport import Transport

MODES = ("CV", "CC", "UR")


class RigolDp800(SupplyDriver, StepwiseDriver):
    product = "a Rigol DP832"
    identity_pattern = r"rigol[^,]*,DP8[123]\dA?"
    on_serial: ClassVar[Mapping[str, object]] = {"baud_rate": 9600, "terminator": "CRLF"}

    def __init__(
        self,
        transport: Transport,
        clock: Clock,
        label: str,
        *,
        timeout_s: float = TIMEOUT_S,
        channel: Literal[1, 2, 3] = 1,
        terminator: Terminator = "LF",
    ) -> None:
        super().__init__(transport, clock, label, timeout_s=timeout_s)
        self._channel = channel
        self.link.command_end = TERMINATORS[terminator]

    def rated_accuracy(self) -> Bounds:
        if self._is_model("DP8(1|2|31)"):  # the worst of their outputs
            return {"voltage": 1e-3, "offset_v": 25e-3}
        if self._channel == 3:
            return {"voltage": 1e-3, "offset_v": 5e-3}
        return {"voltage": 5e-4, "offset_v": 20e-3}

    def _clear_settings(self) -> None:
        """The timer, the delayer and the monitor would each change the output by themselves."""
        channel = f"CH{self._channel}"
        self.ask(f":INST:NSEL {self._channel}")
        self._if_known(
            ":TIME OFF",
            ":DELAY OFF",
            ":MONI OFF",
            ":OUTP:TRAC CH1,OFF",
            ":OUTP:TRAC CH2,OFF",
            f":OUTP:SENS {channel},OFF",
        )
        self.ask(f":OUTP:OVP {channel},OFF", f":OUTP:OCP {channel},OFF")

    def _set_up(self, volts: float, limit_a: float) -> None:
        source = f":SOUR{self._channel}"
        self.ask(self._switch("OFF"), f"{source}:VOLT {volts:.3f}", f"{source}:CURR {limit_a:.3f}")

    def _on(self) -> None:
        self.ask(self._switch("ON"))

    def _output(self) -> Output:
        n = self._channel
        volts, amps, mode, on = self.ask(
            f":SOUR{n}:VOLT?", f":SOUR{n}:CURR?", f":OUTP:MODE? CH{n}", f":OUTP? CH{n}"
        )
        if mode not in MODES:
            raise self.link.garbled(mode)
        number = self.link.number
        return Output(self.link.flag(on), number(volts), number(amps), mode == "CC")

    def _switched_off(self) -> bool:
        self._clear_once()  # a running delayer would switch it on again
        return not self.link.flag(self.ask(self._switch("OFF"), f":OUTP? CH{self._channel}")[0])

    def _switch(self, state: str) -> str:
        return f":OUTP CH{self._channel},{state}"
