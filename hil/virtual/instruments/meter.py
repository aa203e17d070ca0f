"""What the multimeters share: DC volts, DC current, resistance, and bursts of readings."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from hil.virtual.instruments.kinds import OVERLOAD, Choice, Count, Flag, Number
from hil.virtual.instruments.scpi import StandardDevice, command, setting
from hil.virtual.instruments.syntax import Argument, ScpiError

NPLC = Number(0.02, 100, 10, steps=(0.02, 0.06, 0.2, 1.0, 10.0, 100.0))
RESOLUTION = dict(zip(NPLC.steps, (3e-6, 1.5e-6, 0.7e-6, 0.3e-6, 0.1e-6, 0.03e-6), strict=True))
OVER_RANGE, MAINS_HZ, MEMORY_READINGS, OVERHEAD_S = 1.2, 50, 50_000, 1e-3
NOISE_V, NOISE_OHM = 0.3e-6, 3e-4  # rms in one mains cycle
LEADS_OHM = 0.2  # what a two-wire measurement adds
PT_A, PT_B = 3.9083e-3, -5.775e-7  # IEC 60751; its third term is under 0.01 K down to -40 °C
VOLTS, AMPS = "[:SENSe]:VOLTage[:DC]", "[:SENSe]:CURRent[:DC]"
FUNCTIONS = "VOLTage[:DC]|CURRent[:DC]|FRESistance|RESistance"
LACKING = "VOLTage:AC|CURRent:AC|FREQuency|CAPacitance"


class Meter(StandardDevice):
    """In series with a supply, the shunt of the last current range stays in the circuit."""

    RANGES_V: ClassVar[Sequence[float]]
    SHUNTS_OHM: ClassVar[Mapping[float, float]]  # by range of current
    NOISE: ClassVar[float] = 0.3e-6  # rms in one mains cycle, as a share of the range of volts

    function = setting("[:SENSe]:FUNCtion[:ON]", Choice(FUNCTIONS, lacking=LACKING, quoted=True))
    auto_range = setting(f"{VOLTS}:RANGe:AUTO", Flag(True))
    nplc = setting(f"{VOLTS}:NPLCycles", NPLC)
    amps_nplc = setting(f"{AMPS}:NPLCycles", NPLC)
    ohm_nplc = setting("[:SENSe]:[F]RESistance:NPLCycles", NPLC)
    trigger = setting(":TRIGger:SOURce", Choice("IMMediate|BUS|EXTernal", lacking="INTernal"))
    triggers = setting(":TRIGger:COUNt", Count(1, 1_000_000, 1))
    delay_s = setting(":TRIGger:DELay", Number(0, 3600, 0, "S"))
    samples = setting(":SAMPle:COUNt", Count(1, 1_000_000, 1))
    autozero = True

    def install(self) -> None:
        self._shunt_ohm = 0.0

    def reset(self) -> None:
        super().reset()
        self.readings: list[float] = []
        self._triggers_left = 0
        self.range_v, self.range_a = self._ranges_v().parse("10"), max(self.SHUNTS_OHM)
        self.auto_amps, self.high_impedance = True, False

    def apply(self) -> None:
        if self._shunt_ohm != (ohm := self.SHUNTS_OHM[self.range_a]):
            self._shunt_ohm = ohm
            self.terminals.shunt(ohm)

    def _ranges_v(self) -> Number:
        return Number(0, self.RANGES_V[-1], 10, "V", self.RANGES_V)

    @command(f"{VOLTS}:RANGe")
    def _set_range(self, volts: Argument) -> None:
        self.range_v = max(self._ranges_v().parse(volts), self.RANGES_V[0])
        self.auto_range = False

    @command(f"{VOLTS}:RANGe?")
    def _range(self) -> float:
        return float(self.range_v)

    @command(f"{VOLTS}:RANGe:AUTO")
    def _set_auto_range(self, state: Argument) -> None:
        if once := str(state).upper() == "ONCE":
            self.range_v = _fitting(self.RANGES_V, self.terminals.meter_volts(10e6))
        self.auto_range = not once and Flag().parse(state)

    @command(f"{VOLTS}:NPLCycles", NPLC)
    def set_nplc(self, nplc: float) -> None:
        self.nplc = nplc

    @command(f"{VOLTS}:RESolution")
    def _set_resolution(self, volts: Argument) -> None:
        finest, coarsest, usual = (RESOLUTION[nplc] * self.range_v for nplc in (100, 0.02, 10))
        wanted = Number(finest, OVERLOAD, usual, "V").parse(volts)
        wanted = min(wanted, coarsest) / self.range_v * (1 + 1e-6)
        self.set_nplc(next(nplc for nplc, step in RESOLUTION.items() if step <= wanted))

    @command(f"{VOLTS}:RESolution?")
    def _resolution(self) -> float:
        return RESOLUTION[self.nplc] * self.range_v

    def configure(self, function: str) -> None:
        self.function, self.trigger = function, "IMM"
        self.samples = self.triggers = 1
        self.high_impedance, self.delay_s = False, 0.0
        self.readings, self._triggers_left = [], 0

    @command(":CONFigure[:VOLTage][:DC]")
    def _configure_volts(self, volts: Argument = "AUTO", resolution: Argument = "DEF") -> None:
        self._set_range(f"{self.range_v}" if _is_auto(volts) else volts)
        self._set_resolution(resolution)
        self.configure("VOLT")
        self.auto_range, self.autozero = _is_auto(volts), self.nplc >= 1

    @command(":CONFigure:CURRent[:DC]")
    def _configure_amps(self, amps: Argument = "AUTO", _resolution: Argument = "") -> None:
        ranges = list(self.SHUNTS_OHM)
        if not _is_auto(amps):
            self.range_a = max(Number(0, ranges[-1], 0, "A", ranges).parse(amps), ranges[0])
        self.configure("CURR")
        self.auto_amps, self.amps_nplc = _is_auto(amps), NPLC.default

    @command(":CONFigure:FRESistance")
    def _configure_ohm(self, _range: Argument = "", _resolution: Argument = "") -> None:
        self.configure("FRES")
        self.ohm_nplc = NPLC.default

    @command(":MEASure[:VOLTage][:DC]?")
    def _measure_volts(self, volts: Argument = "AUTO", resolution: Argument = "DEF") -> str:
        self._configure_volts(volts, resolution)
        return self.read_now()

    @command(":MEASure:CURRent[:DC]?")
    def _measure_amps(self, amps: Argument = "AUTO", _resolution: Argument = "") -> str:
        self._configure_amps(amps)
        self.apply()
        return self.read_now()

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
    def read_now(self) -> str:
        if self.trigger == "BUS":
            raise ScpiError(-214)
        self._abort()
        self._initiate()
        return self._fetch()

    @command(":SYSTem:LFRequency?")
    def _mains(self) -> int:
        return MAINS_HZ

    def cycles(self) -> float:
        return {"VOLT": self.nplc, "CURR": self.amps_nplc}.get(self.function, self.ohm_nplc)

    def reading_s(self) -> float:
        return self.cycles() / MAINS_HZ * (2 if self.autozero or self.function != "VOLT" else 1)

    def interval_s(self) -> float:
        """Between the readings of a burst."""
        return self.reading_s()

    def reading(self) -> float:
        if self.function == "VOLT":
            return self._volts()
        return self._amps() if self.function == "CURR" else self.ohm(self.function == "RES")

    def ohm(self, two_wire: bool) -> float:
        ohm = self.terminals.rtd_ohm() + LEADS_OHM * two_wire + self._noise(NOISE_OHM)
        return min(ohm, OVERLOAD)

    def _burst(self) -> None:
        self._triggers_left -= 1
        self.clock.sleep(OVERHEAD_S + self.delay_s)
        for left in reversed(range(self.samples)):
            self.readings.append(self.reading())
            self.clock.sleep(self.interval_s() if left else self.reading_s())

    def _noise(self, rms: float) -> float:
        return float(self.rng.normal(0, rms / self.cycles() ** 0.5))

    def _volts(self) -> float:
        if self.auto_range:
            self.range_v = _fitting(self.RANGES_V, self.terminals.meter_volts(10e6))
        high = self.high_impedance and self.range_v <= 20
        volts = self.terminals.meter_volts(10e9 if high else 10e6)
        return self._shown(volts, "volts", self.range_v, NOISE_V + self.NOISE * self.range_v)

    def _amps(self) -> float:
        if self.auto_amps:
            self.range_a = _fitting(list(self.SHUNTS_OHM), self.terminals.meter_amps())
            self.apply()
        noise_a = 10 * self.NOISE * self.range_a  # a shunt's voltage is small
        return self._shown(self.terminals.meter_amps(), "amps", self.range_a, noise_a)

    def _shown(self, value: float, quantity: str, full: float, noise: float) -> float:
        if abs(value) > OVER_RANGE * full:
            return math.copysign(OVERLOAD, value)
        return value + self.terminals.offset("dmm", quantity, full) + self._noise(noise)


def platinum_c(ratio: float) -> float | None:
    """From a resistance over that at 0 °C. None beyond -200 to 600 °C."""
    if not 0.18 < ratio < 3.2:
        return None
    return (math.sqrt(PT_A**2 - 4 * PT_B * (1 - ratio)) - PT_A) / (2 * PT_B)


def _is_auto(argument: Argument) -> bool:
    return str(argument).upper() in ("AUTO", "DEF", "DEFAULT")


def _fitting(ranges: Sequence[float], value: float) -> float:
    return next((full for full in ranges if abs(value) <= OVER_RANGE * full), ranges[-1])
