"""Rigol DP832 supply. Its timer is shown only as a fixed other voltage."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from hil.virtual.instruments.kinds import Choice, Flag, Kind, Number
from hil.virtual.instruments.scpi import Reply, command, per_channel
from hil.virtual.instruments.supply import LEVEL, Supply
from hil.virtual.instruments.syntax import Argument
from hil_instruments.roles import VIRTUAL_SERIAL

CHANNEL = Choice("CH1|CH2|CH3")
TIMER_V = 1.0  # of the timer's default table


class RigolDp800(Supply):
    IDENTITY = f"RIGOL TECHNOLOGIES,DP832,{VIRTUAL_SERIAL},00.01.16"
    MESSAGE_S = 0.02
    INTEGER = "d"
    REAL = ".3f"
    MOST_V, MOST_A = (32.0, 32.0, 5.3), (3.2, 3.2, 3.2)
    STEP_V, LIMIT_ERROR_A = 0.01, 8e-3
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        ":DELAY[:STATe]": Flag(),
        ":MONItor[:STATe]": Flag(),
    }
    LAST_USE = tuple(
        f":INST:NSEL {n};{each}"
        for n in (1, 2, 3)
        for each in (":VOLT 5", ":CURR 0", ":OUTP ON", ":TIME ON", ":OUTP:TRAC ON", ":OUTP:OVP ON")
    )

    over_v = per_channel(":SOURce#:VOLTage:PROTection[:LEVel]", Number(0.01, 33, 0.5, "V"))

    def reset(self) -> None:
        super().reset()
        self.timed = dict.fromkeys(self.on, False)
        self.tracked = dict.fromkeys(self.on, False)  # the other of the first two follows it

    def level_v(self, n: int) -> float:
        return TIMER_V if self.timed[n] else self.volts[n]

    def set_volts(self, n: int, value: Argument) -> None:
        super().set_volts(n, value)
        if n < 3 and self.tracked[n]:
            self.volts[3 - n] = self.volts[n]

    def _n(self, channel: Argument) -> int:
        return int(CHANNEL.parse(channel)[-1]) if channel else self.selected

    def _switched(self, first: Argument, second: Argument) -> tuple[int, bool]:
        """`CH1,ON`, or `ON` for the selected output."""
        return self._n(first if second else ""), Flag().parse(second or first)

    @command(f":SOURce#:VOLTage{LEVEL}")
    def _set_volts(self, n: int, value: Argument) -> None:
        self.set_volts(n, value)

    @command(f":SOURce#:CURRent{LEVEL}")
    def _set_amps(self, n: int, value: Argument) -> None:
        self.set_amps(n, value)

    @command(f":SOURce#:VOLTage{LEVEL}?")
    def _volts(self, n: int) -> float:
        return float(self.volts[n])

    @command(f":SOURce#:CURRent{LEVEL}?")
    def _amps(self, n: int) -> float:
        return float(self.amps[n])

    def execute(self, header: str, arguments: list[Argument]) -> Reply:
        """With no suffix, a command is for the selected output."""
        if re.match(":(SOUR(CE)?:)?(VOLT|CURR)", header):
            header = f":SOUR{self.selected}{re.sub('^:SOUR(CE)?', '', header)}"
        return super().execute(header, arguments)

    @command(":OUTPut[:STATe]")
    def _switch(self, first: Argument, second: Argument = "") -> None:
        n, on = self._switched(first, second)
        self.on[n] = on

    @command(":OUTPut[:STATe]?")
    def _state(self, channel: Argument = "") -> str:
        return "ON" if self.on[self._n(channel)] else "OFF"

    @command(":OUTPut:MODE?")
    @command(":OUTPut:CVCC?")
    def _mode(self, channel: Argument = "") -> str:
        n = self._n(channel)
        return "CC" if self.point(n).in_compliance else "CV" if self.on[n] else "UR"

    @command(":OUTPut:TRACk")
    def _track(self, first: Argument, second: Argument = "") -> None:
        n, on = self._switched(first, second)
        self.tracked[n] = on

    @command(":OUTPut:OVP[:STATe]")
    def _protect(self, first: Argument, second: Argument = "") -> None:
        n, on = self._switched(first, second)
        self.trips_v[n] = self.over_v[n] if on else float("inf")

    @command(":OUTPut:OCP[:STATe]")
    def _no_effect_below_its_level(self, first: Argument, second: Argument = "") -> None:
        self._switched(first, second)

    @command(":TIMEr[:STATe]", Flag())
    def _time(self, on: bool) -> None:
        self.timed[self.selected] = on

    @command(":MEASure[:VOLTage][:DC]?")
    def _measure_volts(self, channel: Argument = "") -> float:
        return round(float(self.point(self._n(channel)).volts), 2)

    @command(":MEASure:CURRent[:DC]?")
    def _measure_amps(self, channel: Argument = "") -> float:
        return round(float(self.point(self._n(channel)).amps), 2)
