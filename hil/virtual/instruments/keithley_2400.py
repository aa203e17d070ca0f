"""Keithley 2400 source-measure unit, as if behind a GPIB gateway. Sweeps are not emulated."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from hil.virtual.instruments.kinds import NOT_A_NUMBER, OVERLOAD, Choice, Count, Flag, Kind, Number
from hil.virtual.instruments.scpi import command, setting
from hil.virtual.instruments.smu import FUNCTION, NPLC, OFF_STATE, Smu, for_both
from hil.virtual.instruments.syntax import Argument, ScpiError
from hil_instruments.roles import VIRTUAL_SERIAL

ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
LIMITS = {"VOLT": Number(2e-4, 210, 21, "V"), "CURR": Number(1e-9, 1.05, 105e-6, "A")}
BUFFER_READINGS, TIME_WRAP_S = 2500, 100_000


class Keithley2400(Smu):
    IDENTITY = (
        f"KEITHLEY INSTRUMENTS INC.,MODEL 2400,{VIRTUAL_SERIAL},"
        "C27   Feb  4 2004 14:58:04/A02  /K/H"
    )
    MESSAGE_S = 5e-3
    BYTES_PER_S = 1e5
    RANGES: ClassVar[dict[str, Sequence[float]]] = {
        "VOLT": (0.2, 2.0, 20.0, 200.0),
        "CURR": (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0),
    }
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        ":SOURce[1]:VOLTage:MODE": Choice("FIXed", lacking="SWEep|LIST"),
        ":SOURce[1]:CURRent:MODE": Choice("FIXed", lacking="SWEep|LIST"),
        ":SOURce[1]:DELay:AUTO": Flag(True),
        "[:SENSe[1]]:RESistance:MODE": Choice("MANual", lacking="AUTO"),
        "[:SENSe[1]]:RESistance:RANGe[:UPPer]": Number(0, 2.1e8, 2.1e5, "OHM"),
        "[:SENSe[1]]:RESistance:RANGe:AUTO": Flag(True),
        "[:SENSe[1]]:AVERage:TCONtrol": Choice("REPeat|MOVing"),
        ":FORMat[:DATA]": Choice("ASCii", lacking="REAL|SREal"),
        ":TRIGger:SOURce": Choice("IMMediate", lacking="TLINk"),
        ":ARM:SOURce": Choice("IMMediate", lacking="TLINk|TIMer|MANual|BUS"),
        ":DISPlay:ENABle": Flag(True),
        ":SYSTem:BEEPer:STATe": Flag(True),
    }

    off = setting(":OUTPut[1]:SMODe", OFF_STATE)
    auto_off = setting(":SOURce[1]:CLEar:AUTO", Flag())
    delay_s = setting(":SOURce[1]:DELay", Number(0, 9999.999, 0, "S"))
    trigger_delay_s = setting(":TRIGger:DELay", Number(0, 999.9999, 0, "S"))
    triggers = setting(":TRIGger:COUNt", Count(1, BUFFER_READINGS, 1))
    arms = setting(":ARM:COUNt", Count(1, BUFFER_READINGS, 1))
    concurrent = setting("[:SENSe[1]]:FUNCtion:CONCurrent", Flag(True))
    nplc = setting("[:SENSe[1]]:RESistance:NPLCycles", NPLC)  # one for all functions
    filtered = setting("[:SENSe[1]]:AVERage[:STATe]", Flag())
    averages = setting("[:SENSe[1]]:AVERage:COUNt", Count(1, 100, 10))
    autozero = setting(":SYSTem:AZERo[:STATe]", Flag(True))
    four_wire = setting(":SYSTem:RSENse", Flag())

    def power_cycle(self) -> None:
        self._started_s = self.clock.now()
        super().power_cycle()

    def reset(self) -> None:
        super().reset()
        self.measured = {"CURR"}
        self.elements = set(ELEMENTS)
        self.readings: list[dict[str, float]] = []

    def off_state(self) -> str:
        return self.off

    @for_both("[:SENSe[1]]:{}[:DC]:PROTection[:LEVel]")
    def _set_limit(self, name: str, value: Argument) -> None:
        self.quantities[name].limit = LIMITS[name].parse(value)

    @for_both("[:SENSe[1]]:{}[:DC]:PROTection[:LEVel]?")
    def _limit(self, name: str) -> float:
        return float(self.quantities[name].limit)

    _tripped = for_both("[:SENSe[1]]:{}[:DC]:PROTection:TRIPped?")(Smu.tripped)

    @for_both("[:SENSe[1]]:{}[:DC]:NPLCycles")
    def _set_nplc(self, _name: str, value: Argument) -> None:
        self.nplc = NPLC.parse(value)

    @for_both("[:SENSe[1]]:{}[:DC]:NPLCycles?")
    def _nplc(self, _name: str) -> float:
        return float(self.nplc)

    @command("[:SENSe[1]]:FUNCtion:CONCurrent", Flag())
    def _set_concurrent(self, on: bool) -> None:
        self.concurrent = on
        self.measured = self.measured if on else {"VOLT"}

    @command("[:SENSe[1]]:FUNCtion[:ON]", FUNCTION)
    def _measure_also(self, first: str, *more: str) -> None:
        if more and not self.concurrent:
            raise ScpiError(-221)
        self.measured = {first, *more, *(self.measured if self.concurrent else ())}

    @command("[:SENSe[1]]:FUNCtion[:ON]:ALL")
    def _measure_all(self) -> None:
        self.measured = {"VOLT", "CURR", "RES"} if self.concurrent else {"RES"}

    @command("[:SENSe[1]]:FUNCtion:OFF", FUNCTION)
    def _measure_not(self, first: str, *more: str) -> None:
        self.measured -= {first, *more}

    @command("[:SENSe[1]]:FUNCtion:OFF:ALL")
    def _measure_nothing(self) -> None:
        self.measured = set()

    @command("[:SENSe[1]]:FUNCtion[:ON]?")
    def _functions(self) -> str:
        names = {"VOLT": '"VOLT:DC"', "CURR": '"CURR:DC"', "RES": '"RES"'}
        return ",".join(text for name, text in names.items() if name in self.measured) or '""'

    @command(":FORMat:ELEMents[:SENSe[1]]", Choice("VOLTage|CURRent|RESistance|TIME|STATus"))
    def _set_elements(self, first: str, *more: str) -> None:
        self.elements = {first, *more}

    @command(":FORMat:ELEMents[:SENSe[1]]?")
    def _elements(self) -> str:
        return ",".join(name for name in ELEMENTS if name in self.elements)

    @command(":INITiate[:IMMediate]")
    def _initiate(self) -> None:
        if not (self.on or self.auto_off):
            raise ScpiError(803, "Not permitted with OUTPUT off")
        if self.arms * self.triggers > BUFFER_READINGS:
            raise ScpiError(-221)
        self.on = True
        self.apply()
        self.readings = [self._reading() for _ in range(self.arms * self.triggers)]
        self.on = not self.auto_off
        self.apply()

    def _reading(self) -> dict[str, float]:
        if delay_s := self.delay_s + self.trigger_delay_s:
            self.clock.sleep(delay_s)
        nplc = self.nplc * (self.averages if self.filtered else 1)
        point = self.measure(nplc, len(self.measured - {"RES"}) + 2 * self.autozero)
        ohm = point.volts / point.amps if point.amps else OVERLOAD
        sensed = {"VOLT": point.volts, "CURR": point.amps, "RES": ohm}
        values = dict.fromkeys(sensed, NOT_A_NUMBER)
        values[self.sourced] = float(self.quantities[self.sourced].level)  # even in compliance
        values |= {name: sensed[name] for name in self.measured}
        other = self.quantities["CURR" if self.sourced == "VOLT" else "VOLT"]
        by_range = self.limit() < other.limit * (1 - 1e-9)
        bits = {
            0: OVERLOAD in values.values(),
            1: self.filtered,
            2: self.side == "FRON",
            3: point.in_compliance and not by_range,
            11: "VOLT" in self.measured,
            12: "CURR" in self.measured,
            13: "RES" in self.measured,
            14: self.sourced == "VOLT",
            15: self.sourced == "CURR",
            16: point.in_compliance and by_range,
            22: self.four_wire,
        }
        status = float(sum(1 << bit for bit, on in bits.items() if on))
        return values | {"TIME": (self.clock.now() - self._started_s) % TIME_WRAP_S, "STAT": status}

    @command(":FETCh?")
    def _fetch(self) -> str:
        if not self.readings:
            raise ScpiError(-230)
        names = [name for name in ELEMENTS if name in self.elements]  # whatever order was asked
        return self.show(*(reading[name] for reading in self.readings for name in names))

    @command(":READ?")
    def _read(self) -> str:
        self._initiate()
        return self._fetch()

    def _configure(self, name: str) -> None:
        self.measured, self.arms, self.triggers, self.on = {name}, 1, 1, True

    def _measure(self, name: str) -> str:
        self._configure(name)
        return self._read()

    @command(":CONFigure:VOLTage[:DC]")
    def _configure_volts(self) -> None:
        self._configure("VOLT")

    @command(":CONFigure:CURRent[:DC]")
    def _configure_amps(self) -> None:
        self._configure("CURR")

    _measure_either = for_both(":MEASure:{}[:DC]?")(_measure)

    @command(":MEASure:RESistance?")
    def _measure_ohm(self) -> str:
        return self._measure("RES")

    @command(":MEASure?")
    def _measure_as_set(self) -> str:
        self.on = True
        return self._read()
