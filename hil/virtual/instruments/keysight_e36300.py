"""Keysight E36312A supply. Lists and data logging are not emulated."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from hil.virtual.instruments.kinds import Choice, Flag, Kind, Number
from hil.virtual.instruments.scpi import command, setting
from hil.virtual.instruments.supply import LEVEL, Supply
from hil.virtual.instruments.syntax import Argument, ScpiError
from hil_instruments.roles import VIRTUAL_SERIAL


class KeysightE36300(Supply):
    """Each command takes a list of one output, such as `(@2)`."""

    IDENTITY = f"Keysight Technologies,E36312A,{VIRTUAL_SERIAL},2.1.0-1.0.4-1.12"
    MOST_V, MOST_A = (6.18, 25.75, 25.75), (5.15, 1.03, 1.03)
    STEP_V, LIMIT_ERROR_A = 1e-3, 2e-3
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {":OUTPut:TRACk[:STATe]": Flag()}
    LAST_USE = tuple(
        f"{each},(@{n})"
        for n in (1, 2, 3)
        for each in (":VOLT 5", ":CURR 0.001", ":OUTP 1", ":VOLT:PROT 0.5", ":OUTP:DEL:RISE 3")
    )

    pair = setting(":OUTPut:PAIR", Choice("OFF|PARallel|SERies"))  # of outputs 2 and 3
    coupled = setting(":OUTPut:COUPle:CHANnel", Choice("NONE|ALL"))

    def reset(self) -> None:
        super().reset()
        self.delays_s = dict.fromkeys(self.on, 0.0)

    def level_v(self, n: int) -> float:
        if self.delays_s[n]:  # taken never to have run out
            return 0.0
        return self.volts[n if n == 1 or self.pair == "OFF" else 2]

    def _n(self, outputs: Argument) -> int:
        if not outputs:
            return self.selected
        if not (found := re.fullmatch(r"\(@([123])\)", str(outputs))):
            raise ScpiError(-224)
        return int(found[1])

    @command(f"[:SOURce]:VOLTage{LEVEL}")
    def _set_volts(self, value: Argument, at: Argument = "") -> None:
        self.set_volts(self._n(at), value)

    @command(f"[:SOURce]:CURRent{LEVEL}")
    def _set_amps(self, value: Argument, at: Argument = "") -> None:
        self.set_amps(self._n(at), value)

    @command(f"[:SOURce]:VOLTage{LEVEL}?")
    def _volts(self, at: Argument = "") -> float:
        return float(self.volts[self._n(at)])

    @command(f"[:SOURce]:CURRent{LEVEL}?")
    def _amps(self, at: Argument = "") -> float:
        return float(self.amps[self._n(at)])

    @command(":OUTPut[:STATe]", Flag(), None)
    def _switch(self, on: bool, at: Argument = "") -> None:
        self.on |= dict.fromkeys(self.on if self.coupled == "ALL" else [self._n(at)], on)

    @command(":OUTPut[:STATe]?")
    def _state(self, at: Argument = "") -> str:
        return str(int(self.on[self._n(at)]))

    @command("[:SOURce]:VOLTage:PROTection[:LEVel]", Number(0, 27.5, 27.5, "V"), None)
    def _protect(self, volts: float, at: Argument = "") -> None:
        self.trips_v[self._n(at)] = volts

    @command(":OUTPut:DELay:RISE", Number(0, 3600, 0, "S"), None)
    def _delay(self, seconds: float, at: Argument = "") -> None:
        self.delays_s[self._n(at)] = seconds

    @command("[:SOURce]:CURRent:PROTection:STATe")
    @command(":OUTPut:PROTection:CLEar")
    def _no_effect_on_the_output(self, _first: Argument = "", _at: Argument = "") -> None:
        pass

    @command(":MEASure[:SCALar]:VOLTage[:DC]?")
    def _measure_volts(self, at: Argument = "") -> float:
        return round(float(self.point(self._n(at)).volts), 4)

    @command(":MEASure[:SCALar]:CURRent[:DC]?")
    def _measure_amps(self, at: Argument = "") -> float:
        return round(float(self.point(self._n(at)).amps), 4)
