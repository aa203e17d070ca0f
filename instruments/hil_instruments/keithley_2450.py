"""Keithley 2450 SourceMeter in its SCPI language, after PyMeasure's and QCoDeS's drivers."""

from typing import ClassVar

from hil_instruments.accuracy import Table
from hil_instruments.errors import SettingError
from hil_instruments.keithley import Keithley


class Keithley2450(Keithley):
    product = "a Keithley 2450"
    identity_pattern = r"keithley[^,]*,model 2450"
    open_when_off = (":OUTP:VOLT:SMOD HIMP", ":OUTP:CURR:SMOD HIMP")  # one per source function
    source_v: ClassVar[Table] = {
        0.02: (0.1, 1.0),
        0.2: (0.015, 0.1),
        2.0: (0.02, 0.015),
        20.0: (0.015, 0.012),
        200.0: (0.015, 0.012),
    }
    measure_a: ClassVar[Table] = {
        1e-8: (0.1, 0.5),
        1e-7: (0.06, 0.1),
        1e-6: (0.025, 0.03),
        1e-5: (0.025, 0.007),
        1e-4: (0.02, 0.006),
        1e-3: (0.02, 0.006),
        1e-2: (0.02, 0.006),
        0.1: (0.025, 0.006),
        1.0: (0.03, 0.05),
    }

    def _connected(self) -> None:
        language = self.link.query("*LANG?")
        if language in ("TSP", "SCPI2400"):
            raise SettingError(
                f"{self.label}: speaks {language}; set its command set to SCPI and restart it"
            )
        if language != "SCPI":
            raise self.link.garbled(language)
        super()._connected()

    def _sensing(self, limit_a: float) -> list[str]:
        return [
            ':SENS:FUNC "CURR"',
            *self._limiting(":SOUR:VOLT:ILIM", limit_a),
            f":SENS:CURR:NPLC {self._nplc:g}",
            f":SENS:CURR:RSEN {int(self._four_wire)}",
        ]

    def _queries(self) -> tuple[str, ...]:
        return ':READ? "defbuffer1",SOUR,READ', ":SOUR:VOLT:ILIM:TRIP?"

    def _reading(self, *replies: str) -> tuple[float, float, bool]:
        self._verify()  # unlike a 2400, it also answers after a reset
        volts, amps = self.link.numbers(replies[0], 2)
        return volts, amps, self.link.flag(replies[1])
