"""Keysight 34465A multimeter, with the Pt100 on its four-wire terminals."""

from collections.abc import Mapping
from typing import Any, ClassVar

from hil.virtual.instruments.kinds import OVERLOAD, Choice, Count, Flag, Kind, Number, Text
from hil.virtual.instruments.meter import (
    AMPS,
    FUNCTIONS,
    LACKING,
    MAINS_HZ,
    NPLC,
    VOLTS,
    Meter,
    platinum_c,
)
from hil.virtual.instruments.scpi import command, setting
from hil.virtual.instruments.syntax import Argument
from hil_instruments.roles import VIRTUAL_SERIAL

PROBE = Choice("FRTD|RTD|DEFault", lacking="FTHermistor|THERmistor|TCouple")
TEMPERATURE = "[:SENSe]:TEMPerature"
NULL = Number(-1200, 1200, 0)


class Keysight34465A(Meter):
    IDENTITY = f"Keysight Technologies,34465A,{VIRTUAL_SERIAL},A.02.14-02.40-02.14-00.49-03-01"
    RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
    SHUNTS_OHM: ClassVar[Mapping[float, float]] = {
        **dict.fromkeys((1e-6, 1e-5, 1e-4), 1e3),
        **{1e-3: 100.0, 1e-2: 2.0, 0.1: 2.0, 1.0: 0.1, 3.0: 0.1},
    }
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        f"{TEMPERATURE}:ZERO:AUTO": Flag(True),
        f"{TEMPERATURE}:TRANsducer:FRTD:OCOMpensated": Flag(),
        f"{TEMPERATURE}:TRANsducer:FRTD:POWer:LIMit[:STATe]": Flag(),
        ":TRIGger:DELay:AUTO": Flag(True),
        ":TRIGger:SLOPe": Choice("NEGative|POSitive"),
        ":TRIGger:LEVel": Number(-1000, 1000, 0, "V"),
        ":SAMPle:COUNt:PRETrigger": Count(0, 0, 0),
        ":FORMat[:DATA]": Choice("ASCii", lacking="REAL"),
        ":DISPlay[:STATe]": Flag(True),
        ":DISPlay:TEXT[:DATA]": Text(),
    }

    function = setting(
        "[:SENSe]:FUNCtion[:ON]", Choice(f"{FUNCTIONS}|TEMPerature", lacking=LACKING, quoted=True)
    )
    aperture_s = setting(f"{VOLTS}:APERture", Number(200e-6, 1, 0.1, "S"))
    by_aperture = setting(f"{VOLTS}:APERture:ENABled", Flag())
    autozero = setting(f"{VOLTS}:ZERO:AUTO", Flag(True))
    high_impedance = setting(f"{VOLTS}:IMPedance:AUTO", Flag())
    rtd_nplc = setting(f"{TEMPERATURE}:NPLCycles", NPLC)
    transducer = setting(f"{TEMPERATURE}:TRANsducer:TYPE", PROBE)
    r0_ohm = setting(
        f"{TEMPERATURE}:TRANsducer:[F]RTD:RESistance[:REFerence]", Number(49, 2100, 100, "OHM")
    )
    unit = setting(":UNIT:TEMPerature", Choice("C|F|K"))
    pacing = setting(":SAMPle:SOURce", Choice("IMMediate|TIMer"))
    timer_s = setting(":SAMPle:TIMer", Number(20e-6, 3600, 1, "S"))
    volts_nulled = setting(f"{VOLTS}:NULL[:STATe]", Flag())
    null_v = setting(f"{VOLTS}:NULL:VALue", NULL)
    amps_nulled = setting(f"{AMPS}:NULL[:STATe]", Flag())
    null_a = setting(f"{AMPS}:NULL:VALue", NULL)

    @command(f"{VOLTS}:ZERO:AUTO")
    def _set_autozero(self, state: Argument) -> None:
        self.autozero = str(state).upper() != "ONCE" and Flag().parse(state)

    @command(f"{VOLTS}:NPLCycles", NPLC)
    def set_nplc(self, nplc: float) -> None:
        self.nplc, self.by_aperture = nplc, False

    @command(":SAMPle:TIMer?", Choice("MINimum"))
    def _timer(self, fastest: str = "") -> float:
        return self.reading_s() if fastest else float(self.timer_s)

    def configure(self, function: str) -> None:
        super().configure(function)
        self.pacing = "IMM"

    @command(":CONFigure:TEMPerature", PROBE, Number(85, 85, 85), None)
    def _configure_rtd(self, probe: str = "FRTD", _type: float = 85, *_resolution: str) -> None:
        self.configure("TEMP")
        self.transducer, self.rtd_nplc = probe.replace("DEF", "FRTD"), NPLC.default

    @command(":MEASure:TEMPerature?", PROBE, Number(85, 85, 85), None)
    def _measure_rtd(self, probe: str = "FRTD", _type: float = 85, *_resolution: str) -> str:
        self._configure_rtd(probe)
        return self.read_now()

    @command(":SYSTem:LICense:CATalog?")
    def _licences(self) -> str:
        return '""'

    @command(":DISPlay:TEXT:CLEar")
    def _clear_text(self) -> None:
        setattr(self, ":DISPlay:TEXT[:DATA]", "")

    def cycles(self) -> float:
        if self.function == "VOLT" and self.by_aperture:
            return self.aperture_s * MAINS_HZ
        return self.rtd_nplc if self.function == "TEMP" else super().cycles()

    def interval_s(self) -> float:
        return max(self.reading_s(), self.timer_s * (self.pacing == "TIM"))

    def reading(self) -> float:
        if self.function != "TEMP":
            nulls = {
                "VOLT": self.null_v * self.volts_nulled,
                "CURR": self.null_a * self.amps_nulled,
            }
            return super().reading() - nulls.get(self.function, 0.0)
        if (celsius := platinum_c(self.ohm(self.transducer == "RTD") / self.r0_ohm)) is None:
            return OVERLOAD
        return {"C": celsius, "F": 1.8 * celsius + 32, "K": celsius + 273.15}[self.unit]
