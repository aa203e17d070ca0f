"""Keysight 34465A multimeter: DC volts, and the Pt100 on its four-wire terminals."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from hil.virtual.instruments.kinds import OVERLOAD, Choice, Count, Flag, Kind, Number, Text
from hil.virtual.instruments.scpi import StandardDevice, command, setting
from hil.virtual.instruments.syntax import Argument, ScpiError
from hil_instruments.roles import VIRTUAL_SERIAL

RANGE = Number(0, 1000, 10, "V", (0.1, 1.0, 10.0, 100.0, 1000.0))
NPLC = Number(0.02, 100, 10, steps=(0.02, 0.06, 0.2, 1.0, 10.0, 100.0))
RESOLUTION = dict(zip(NPLC.steps, (3e-6, 1.5e-6, 0.7e-6, 0.3e-6, 0.1e-6, 0.03e-6), strict=True))
OVER_RANGE, MAINS_HZ, MEMORY_READINGS, OVERHEAD_S = 1.2, 50, 50_000, 1e-3
NOISE, NOISE_V, NOISE_OHM = 0.3e-6, 0.3e-6, 3e-4  # rms in one mains cycle; the first is of range
LEADS_OHM = 0.2  # what a two-wire measurement adds
PT_A, PT_B = 3.9083e-3, -5.775e-7  # IEC 60751; its third term is under 0.01 K down to -40 °C
PROBE = Choice("FRTD|RTD|DEFault", lacking="FTHermistor|THERmistor|TCouple")
VOLTS, TEMPERATURE = "[:SENSe]:VOLTage[:DC]", "[:SENSe]:TEMPerature"


class Keysight34465A(StandardDevice):
    IDENTITY = f"Keysight Technologies,34465A,{VIRTUAL_SERIAL},A.02.14-02.40-02.14-00.49-03-01"
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        f"{VOLTS}:NULL[:STATe]": Flag(fixed=True),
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
        "[:SENSe]:FUNCtion[:ON]",
        Choice(
            "VOLTage[:DC]|TEMPerature|FRESistance|RESistance",
            lacking="VOLTage:AC|CURRent[:DC]|CURRent:AC|FREQuency|CAPacitance",
            quoted=True,
        ),
    )
    range_v = setting(f"{VOLTS}:RANGe", RANGE)
    auto_range = setting(f"{VOLTS}:RANGe:AUTO", Flag(True))
    nplc = setting(f"{VOLTS}:NPLCycles", NPLC)
    aperture_s = setting(f"{VOLTS}:APERture", Number(200e-6, 1, 0.1, "S"))
    by_aperture = setting(f"{VOLTS}:APERture:ENABled", Flag())
    autozero = setting(f"{VOLTS}:ZERO:AUTO", Flag(True))
    high_impedance = setting(f"{VOLTS}:IMPedance:AUTO", Flag())
    rtd_nplc = setting(f"{TEMPERATURE}:NPLCycles", NPLC)
    ohm_nplc = setting("[:SENSe]:[F]RESistance:NPLCycles", NPLC)
    transducer = setting(f"{TEMPERATURE}:TRANsducer:TYPE", PROBE)
    r0_ohm = setting(
        f"{TEMPERATURE}:TRANsducer:[F]RTD:RESistance[:REFerence]", Number(49, 2100, 100, "OHM")
    )
    unit = setting(":UNIT:TEMPerature", Choice("C|F|K"))
    trigger = setting(":TRIGger:SOURce", Choice("IMMediate|BUS|EXTernal", lacking="INTernal"))
    triggers = setting(":TRIGger:COUNt", Count(1, 1_000_000, 1))
    delay_s = setting(":TRIGger:DELay", Number(0, 3600, 0, "S"))
    samples = setting(":SAMPle:COUNt", Count(1, 1_000_000, 1))
    pacing = setting(":SAMPle:SOURce", Choice("IMMediate|TIMer"))
    timer_s = setting(":SAMPle:TIMer", Number(20e-6, 3600, 1, "S"))

    def reset(self) -> None:
        super().reset()
        self.readings: list[float] = []
        self._triggers_left = 0

    @command(f"{VOLTS}:RANGe", RANGE)
    def _set_range(self, volts: float) -> None:
        self.range_v, self.auto_range = max(volts, RANGE.steps[0]), False

    @command(f"{VOLTS}:RANGe:AUTO")
    def _set_auto_range(self, state: Argument) -> None:
        if once := str(state).upper() == "ONCE":
            self._choose_range(self.terminals.meter_volts(10e6))
        self.auto_range = not once and Flag().parse(state)

    @command(f"{VOLTS}:ZERO:AUTO")
    def _set_autozero(self, state: Argument) -> None:
        self.autozero = str(state).upper() != "ONCE" and Flag().parse(state)

    @command(f"{VOLTS}:NPLCycles", NPLC)
    def _set_nplc(self, nplc: float) -> None:
        self.nplc, self.by_aperture = nplc, False

    @command(f"{VOLTS}:RESolution")
    def _set_resolution(self, volts: Argument) -> None:
        finest, coarsest, usual = (RESOLUTION[nplc] * self.range_v for nplc in (100, 0.02, 10))
        wanted = Number(finest, OVERLOAD, usual, "V").parse(volts)
        wanted = min(wanted, coarsest) / self.range_v * (1 + 1e-6)
        self._set_nplc(next(nplc for nplc, step in RESOLUTION.items() if step <= wanted))

    @command(f"{VOLTS}:RESolution?")
    def _resolution(self) -> float:
        return RESOLUTION[self.nplc] * self.range_v

    @command(":SAMPle:TIMer?", Choice("MINimum"))
    def _timer(self, fastest: str = "") -> float:
        return self._reading_s() if fastest else float(self.timer_s)

    def _configure(self, function: str) -> None:
        self.function, self.trigger, self.pacing = function, "IMM", "IMM"
        self.samples = self.triggers = 1
        self.high_impedance, self.delay_s = False, 0.0
        self.readings, self._triggers_left = [], 0

    @command(":CONFigure[:VOLTage][:DC]")
    def _configure_volts(self, volts: Argument = "AUTO", resolution: Argument = "DEF") -> None:
        auto = str(volts).upper() in ("AUTO", "DEF", "DEFAULT")
        self._set_range(self.range_v if auto else RANGE.parse(volts))
        self._set_resolution(resolution)
        self._configure("VOLT")
        self.auto_range, self.autozero = auto, self.nplc >= 1

    @command(":CONFigure:TEMPerature", PROBE, Number(85, 85, 85), None)
    def _configure_rtd(self, probe: str = "FRTD", _type: float = 85, *_resolution: str) -> None:
        self._configure("TEMP")
        self.transducer, self.rtd_nplc = probe.replace("DEF", "FRTD"), NPLC.default

    @command(":CONFigure:FRESistance")
    def _configure_ohm(self, _range: Argument = "", _resolution: Argument = "") -> None:
        self._configure("FRES")
        self.ohm_nplc = NPLC.default

    @command(":MEASure[:VOLTage][:DC]?")
    def _measure_volts(self, volts: Argument = "AUTO", resolution: Argument = "DEF") -> str:
        self._configure_volts(volts, resolution)
        return self._read()

    @command(":MEASure:TEMPerature?", PROBE, Number(85, 85, 85), None)
    def _measure_rtd(self, probe: str = "FRTD", _type: float = 85, *_resolution: str) -> str:
        self._configure_rtd(probe)
        return self._read()

    @command(":INITiate[:IMMediate]")
    def _initiate(self) -> None:
        if self._triggers_left:
            raise ScpiError(-213)
        if self.samples * self.triggers > MEMORY_READINGS:  # the real one overwrites the oldest
            raise ScpiError(-241)
        self.readings, self._triggers_left = [], self.triggers
        while self.trigger == "IMM" and self._triggers_left:
            self._burst()

    @command("*TRG")
    def _trigger(self) -> None:
        if self.trigger != "BUS" or not self._triggers_left:
            raise ScpiError(-211)
        self._burst()

    @command(":ABORt")
    def _abort(self) -> None:
        self._triggers_left = 0

    @command(":FETCh?")
    def _fetch(self) -> str:
        if self._triggers_left or not self.readings:
            raise ScpiError(-214 if self._triggers_left else -230)
        return self.show(*self.readings)

    @command(":READ?")
    def _read(self) -> str:
        if self.trigger == "BUS":
            raise ScpiError(-214)
        self._abort()
        self._initiate()
        return self._fetch()

    @command(":SYSTem:LFRequency?")
    def _mains(self) -> int:
        return MAINS_HZ

    @command(":SYSTem:LICense:CATalog?")
    def _licences(self) -> str:
        return '""'

    @command(":DISPlay:TEXT:CLEar")
    def _clear_text(self) -> None:
        setattr(self, ":DISPlay:TEXT[:DATA]", "")

    def _cycles(self) -> float:
        if self.function == "VOLT":
            return self.aperture_s * MAINS_HZ if self.by_aperture else self.nplc
        return self.rtd_nplc if self.function == "TEMP" else self.ohm_nplc

    def _reading_s(self) -> float:
        return self._cycles() / MAINS_HZ * (2 if self.autozero or self.function != "VOLT" else 1)

    def _burst(self) -> None:
        self._triggers_left -= 1
        self.clock.sleep(OVERHEAD_S + self.delay_s)
        for index in range(self.samples):
            self.readings.append(self._volts() if self.function == "VOLT" else self._rtd())
            paced = self.pacing == "TIM" and index < self.samples - 1
            self.clock.sleep(max(self._reading_s(), self.timer_s * paced))

    def _noise(self, rms: float) -> float:
        return float(self.rng.normal(0, rms / self._cycles() ** 0.5))

    def _choose_range(self, volts: float) -> None:
        self.range_v = next((r for r in RANGE.steps if abs(volts) <= OVER_RANGE * r), RANGE.high)

    def _volts(self) -> float:
        if self.auto_range:
            self._choose_range(self.terminals.meter_volts(10e6))
        volts = self.terminals.meter_volts(
            10e9 if self.high_impedance and self.range_v <= 10 else 10e6
        )
        if abs(volts) > OVER_RANGE * self.range_v:
            return math.copysign(OVERLOAD, volts)
        return volts + self._noise(NOISE_V + NOISE * self.range_v)

    def _rtd(self) -> float:
        two_wire = self.transducer == "RTD" if self.function == "TEMP" else self.function == "RES"
        ohm = self.terminals.rtd_ohm() + LEADS_OHM * two_wire + self._noise(NOISE_OHM)
        if self.function != "TEMP":
            return min(ohm, OVERLOAD)
        if not 0.18 < ohm / self.r0_ohm < 3.2:  # -200 to 600 °C
            return OVERLOAD
        celsius = (math.sqrt(PT_A**2 - 4 * PT_B * (1 - ohm / self.r0_ohm)) - PT_A) / (2 * PT_B)
        return {"C": celsius, "F": 1.8 * celsius + 32, "K": celsius + 273.15}[self.unit]
