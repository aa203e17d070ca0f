"""Keithley 2450 SourceMeter in its SCPI language, after PyMeasure's and QCoDeS's drivers."""

from hil_instruments.errors import SettingError
from hil_instruments.roles import SmuReading
from hil_instruments.smu import SmuDriver


class Keithley2450(SmuDriver):
    product = "a Keithley 2450"
    identity_pattern = r"keithley[^,]*,model 2450"
    open_when_off = (":OUTP:VOLT:SMOD HIMP", ":OUTP:CURR:SMOD HIMP")  # one per source function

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
            ":SENS:CURR:RANG:AUTO ON",
            f":SOUR:VOLT:ILIM {limit_a:.9g}",
            f":SENS:CURR:NPLC {self._nplc:g}",
            f":SENS:CURR:RSEN {int(self._four_wire)}",
        ]

    def _measure(self) -> tuple[SmuReading, bool]:
        reading, tripped = self.ask(':READ? "defbuffer1",SOUR,READ', ":SOUR:VOLT:ILIM:TRIP?")
        self._verify()  # unlike a 2400, it also answers after a reset
        return SmuReading(*self.link.numbers(reading, 2)), self.link.flag(tripped)
