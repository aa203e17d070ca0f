"""Keysight E5061B network analyser with option 3L5. Only port 1 is connected.

Between sweeps the source rests at the first frequency of the active channel, at the level of the
last sweep.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hil.virtual.instruments.correction import CALIBRATED_HZ, Port
from hil.virtual.instruments.kinds import ANY_NUMBER, Choice, Count, Flag, Kind, Number, Text
from hil.virtual.instruments.scpi import StandardDevice, command, per_channel, setting
from hil.virtual.instruments.syntax import ScpiError, block
from hil.virtual.signal import Complexes, Floats
from hil_instruments.roles import VIRTUAL_SERIAL

LOW_HZ, HIGH_HZ, MOST_POINTS = 5.0, 3e9, 1601
START, STOP = Number(LOW_HZ, HIGH_HZ, 1e5, "HZ"), Number(LOW_HZ, HIGH_HZ, HIGH_HZ, "HZ")
POWER, POWER_STEP_DB = Number(-45, 10, 0, "DBM"), 0.05
BANDWIDTHS_HZ = [step * 10**decade for decade in range(6) for step in (1, 1.5, 2, 3, 4, 5, 7)]
BANDWIDTH = Number(1, 300e3, 30e3, "HZ", BANDWIDTHS_HZ)
NOISE, NOISE_DBM, NOISE_HZ = 1e-4, -10, 100  # rms trace noise, and where it holds
RETRACE_S, POINT_S = 5e-3, 20e-6
PORT = Port(0.03, 0.9, 10e-9)

FORMATS: dict[str, Callable[[Complexes], Any]] = {  # the second number is the imaginary part
    "MLOG": lambda s: 20 * np.log10(np.maximum(abs(s), 1e-10)),
    "PHAS": lambda s: np.angle(s, deg=True),
    "MLIN": abs,
    "REAL": np.real,
    "IMAG": np.imag,
    "POL": lambda s: s,
    "SCOM": lambda s: s,
    "SMIT": lambda s: 50 * (1 + s) / (1 - s),
}


@dataclass(frozen=True)
class Segment:
    frequencies_hz: Floats
    bandwidth_hz: float | None = None  # None follows the channel
    dbm: float | None = None


class KeysightE5061B(StandardDevice):
    IDENTITY = f"Agilent Technologies,E5061B,{VIRTUAL_SERIAL},A.02.09"
    CHANNELS = 4
    OUT_OF_RANGE = "clamp silently"
    REAL = "+.11E"
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        ":CALCulate#:PARameter:COUNt": Count(1, 4, 1),
        ":SENSe#:SWEep:TIME:AUTO": Flag(True, fixed=True),
        ":SENSe#:SWEep:DELay": Number(0, 1, 0, "S"),
        ":SOURce#:POWer:PORT:COUPle": Flag(True),
        ":SOURce#:POWer[:LEVel]:SLOPe:STATe": Flag(),
        ":SENSe#:FREQuency:CW": START,  # serves power sweeps only
        ":SOURce#:POWer:ATTenuation[:DATA]": Count(0, 40, 0),
        ":DISPlay:ENABle": Flag(True),
        ":DISPlay:SPLit": Text("D1"),
        ":DISPlay:WINDow#:SPLit": Text("D1"),
    }
    LAST_USE = (":DISP:WIND2:ACT", ":CALC1:PAR1:DEF S21", ":SENS1:CORR:EXT:PORT1 2E-9")

    on = setting(":OUTPut[:STATe]", Flag(True))
    dbm = per_channel(":SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]", POWER)
    start_hz = per_channel(":SENSe#:FREQuency:STARt", START)
    stop_hz = per_channel(":SENSe#:FREQuency:STOP", STOP)
    points = per_channel(":SENSe#:SWEep:POINts", Count(2, MOST_POINTS, 201))
    type = per_channel(":SENSe#:SWEep:TYPE", Choice("LINear|LOGarithmic|SEGMent", lacking="POWer"))
    bandwidth_hz = per_channel(":SENSe#:BANDwidth[:RESolution]", BANDWIDTH)
    averaging = per_channel(":SENSe#:AVERage[:STATe]", Flag())
    averages = per_channel(":SENSe#:AVERage:COUNt", Count(1, 999, 16))
    extended = per_channel(":SENSe#:CORRection:EXTension[:STATe]", Flag())
    extension_s = per_channel(
        ":SENSe#:CORRection:EXTension:PORT[1][:TIME]", Number(-10, 10, 0, "S")
    )
    corrected = per_channel(":SENSe#:CORRection:STATe", Flag())
    continuous = per_channel(":INITiate#:CONTinuous", Flag())
    trigger = setting(":TRIGger[:SEQuence]:SOURce", Choice("INTernal|EXTernal|MANual|BUS"))
    display = per_channel(
        ":CALCulate#[:SELected]:FORMat",
        Choice(
            "MLOGarithmic|PHASe|MLINear|REAL|IMAGinary|POLar|SCOMplex|SMITh",
            lacking="GDELay|SLINear|SLOGarithmic|SADMittance|PLINear|PLOGarithmic|SWR|UPHase|PPHase",
        ),
    )
    format = setting(":FORMat:DATA", Choice("ASCii|REAL|REAL32"))
    byte_order = setting(":FORMat:BORDer", Choice("NORMal|SWAPped"))

    def install(self) -> None:
        self._radiated = (0.0, 0.0)
        self.calibrated_hz = CALIBRATED_HZ

    def power_cycle(self) -> None:
        super().power_cycle()
        self.calibrated = self.corrected[1] = self.continuous[1] = True  # the lab's saved state

    def reset(self) -> None:
        super().reset()
        self.calibrated, self.active = False, 1
        self._swept_dbm = POWER.default
        self.initiated: set[int] = set()
        self.selected = dict.fromkeys(self.dbm, 1)
        self.parameters: dict[tuple[int, int], str] = {}
        self.table = {n: [Segment(np.array([1e5, 1e5]))] for n in self.dbm}
        self.sweeps: dict[int, list[Complexes]] = {n: [] for n in self.dbm}  # being averaged
        self.s11: dict[int, Complexes] = {}

    @command(":SYSTem:PRESet")
    def _preset(self) -> None:
        self.reset()
        self.continuous[1] = True

    def apply(self) -> None:
        n = self.active
        first = self.table[n][0] if self.type[n] == "SEGM" else None
        hz = first.frequencies_hz[0] if first else self.start_hz[n]
        if self.trigger == "INT" and self.continuous[n]:
            self._swept_dbm = self.dbm[n] if first is None or first.dbm is None else first.dbm
        self._radiate(hz, self._swept_dbm)

    def _radiate(self, hz: float, dbm: float) -> None:
        wanted = (float(hz), 1e-3 * 10 ** (dbm / 10)) if self.on else (self._radiated[0], 0.0)
        if wanted != self._radiated:
            self._radiated = wanted
            self.terminals.radiate(*wanted)

    @command(":SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]", POWER)
    def _set_power(self, n: int, dbm: float) -> None:
        self.dbm[n] = round(dbm / POWER_STEP_DB) * POWER_STEP_DB

    @command(":SENSe#:FREQuency:STARt", START)
    def _set_start(self, n: int, hz: float) -> None:
        self.start_hz[n], self.stop_hz[n] = hz, max(hz, self.stop_hz[n])

    @command(":SENSe#:FREQuency:STOP", STOP)
    def _set_stop(self, n: int, hz: float) -> None:
        self.start_hz[n], self.stop_hz[n] = min(hz, self.start_hz[n]), hz

    @command(":SENSe#:FREQuency:CENTer", START)
    def _set_centre(self, n: int, hz: float) -> None:
        half_hz = min(self._span(n) / 2, hz - LOW_HZ, HIGH_HZ - hz)
        self.start_hz[n], self.stop_hz[n] = hz - half_hz, hz + half_hz

    @command(":SENSe#:FREQuency:SPAN", Number(0, HIGH_HZ - LOW_HZ, 0, "HZ"))
    def _set_span(self, n: int, hz: float) -> None:
        self.start_hz[n] = min(max(self._centre(n) - hz / 2, LOW_HZ), HIGH_HZ - hz)
        self.stop_hz[n] = self.start_hz[n] + hz

    @command(":SENSe#:FREQuency:CENTer?")
    def _centre(self, n: int) -> float:
        return (self.start_hz[n] + self.stop_hz[n]) / 2

    @command(":SENSe#:FREQuency:SPAN?")
    def _span(self, n: int) -> float:
        return float(self.stop_hz[n] - self.start_hz[n])

    @command(":SENSe#:SEGMent:DATA", ANY_NUMBER)
    def _set_segments(self, n: int, *numbers: float) -> None:
        if len(numbers) < 7:
            raise ScpiError(-109)
        five, centred, *flags, count = numbers[:7]
        width = 3 + sum(map(bool, flags))
        if five != 5 or count < 1 or len(numbers) != 7 + int(count) * width:
            raise ScpiError(-224)
        rows = np.reshape(numbers[7:], (-1, width))
        if rows[:, 2].min() < 1 or rows[:, 2].sum() > MOST_POINTS:
            raise ScpiError(-222)
        self.table[n] = []
        for first, second, points, *extras in rows.tolist():
            ends = (first - second / 2, first + second / 2) if centred else (first, second)
            hz = np.linspace(*ends, int(points)).clip(LOW_HZ, HIGH_HZ)
            bandwidth_hz = self.read(BANDWIDTH, str(extras.pop(0))) if flags[0] else None
            dbm = self.read(POWER, str(extras.pop(0))) if flags[1] else None
            self.table[n].append(Segment(hz, bandwidth_hz, dbm))

    def _segments(self, n: int) -> list[Segment]:
        if self.type[n] == "SEGM":
            return self.table[n]
        space = np.geomspace if self.type[n] == "LOG" else np.linspace
        return [Segment(space(self.start_hz[n], self.stop_hz[n], self.points[n]))]

    @command(":SENSe#:CORRection:STATe", Flag())
    def _set_correction(self, n: int, on: bool) -> None:
        if on and not (self.calibrated and n == 1):
            raise ScpiError(-221)
        self.corrected[n] = on

    @command(":CALCulate#:PARameter#:DEFine", Choice("S11|S21|S12|S22"))
    def _define(self, n: int, trace: int, parameter: str) -> None:
        self.parameters[n, trace] = parameter

    @command(":CALCulate#:PARameter#:DEFine?")
    def _parameter(self, n: int, trace: int) -> str:
        return self.parameters.get((n, trace), ("S11", "S21", "S12", "S22")[trace - 1])

    @command(":CALCulate#:PARameter#:SELect")
    def _select(self, n: int, trace: int) -> None:
        self.selected[n] = trace

    @command(":DISPlay:WINDow#:ACTivate")
    def _activate(self, n: int) -> None:
        self.active = n

    @command(":SENSe#:AVERage:CLEar")
    def _restart_average(self, n: int) -> None:
        self.sweeps[n].clear()

    @command(":ABORt")
    def _abort(self) -> None:
        self.initiated.clear()

    @command(":INITiate#[:IMMediate]")
    def _initiate(self, n: int) -> None:
        if self.continuous[n] or n in self.initiated:
            raise ScpiError(-213)
        if self.trigger == "INT":
            self._sweep(n)
        else:
            self.initiated.add(n)

    @command("*TRG")
    @command(":TRIGger[:SEQuence][:IMMediate]")
    @command(":TRIGger[:SEQuence]:SINGle")
    def _trigger(self) -> None:
        waiting = [n for n, on in self.continuous.items() if on or n in self.initiated]
        if self.trigger == "INT" or not waiting:
            raise ScpiError(-211)
        self.initiated.clear()
        for n in waiting:
            self._sweep(n)

    @command(":SENSe#:SWEep:TIME[:DATA]?")
    def _sweep_s(self, n: int) -> float:
        return sum(
            len(each.frequencies_hz) * (POINT_S + 1 / (each.bandwidth_hz or self.bandwidth_hz[n]))
            for each in self._segments(n)
        )

    def _sweep(self, n: int) -> None:
        s11 = np.concatenate([self._measure(n, segment) for segment in self._segments(n)])
        self.apply()
        self.clock.sleep(RETRACE_S + self._sweep_s(n))
        kept = [each for each in self.sweeps[n] if self.averaging[n] and len(each) == len(s11)]
        self.sweeps[n] = [*kept, s11][-self.averages[n] :]
        self.s11[n] = np.mean(self.sweeps[n], axis=0)

    def _measure(self, n: int, segment: Segment) -> Complexes:
        hz, dbm = segment.frequencies_hz, self.dbm[n] if segment.dbm is None else segment.dbm
        self._swept_dbm = dbm
        if not self.on:  # the ratio of two receivers' noise
            return self._noise(len(hz), 1.0)
        self._radiate(hz[0], dbm)
        calibrated_hz = self.calibrated_hz if self.corrected[n] else None
        s11 = PORT.seen(self.terminals.reflection(hz), hz, calibrated_hz)
        s11 *= np.exp(4j * np.pi * hz * self.extension_s[n] * self.extended[n])
        bandwidth_hz = segment.bandwidth_hz or self.bandwidth_hz[n]
        rms = NOISE * (bandwidth_hz / NOISE_HZ) ** 0.5 * 10 ** ((NOISE_DBM - dbm) / 20)
        return s11 + self._noise(len(hz), rms)

    def _noise(self, count: int, rms: float) -> Complexes:
        return self.rng.normal(0, rms / 2**0.5, 2 * count).view(np.complex128)

    def _trace(self, n: int) -> Complexes:
        """The last sweep, however stale."""
        if self.trigger == "INT" and self.continuous[n]:
            self._sweep(n)
        count = sum(len(segment.frequencies_hz) for segment in self._segments(n))
        if len(self.s11.get(n, ())) != count:
            return np.zeros(count, dtype=np.complex128)
        parameter = self._parameter(n, self.selected[n])
        return (
            self.s11[n] if parameter == "S11" else (parameter == "S22") + self._noise(count, NOISE)
        )

    @command(":CALCulate#[:SELected]:DATA:SDATa?")
    def _complex_data(self, n: int) -> str | bytes:
        return self._array(self._trace(n).view(np.float64))

    @command(":CALCulate#[:SELected]:DATA:FDATa?")
    def _formatted_data(self, n: int) -> str | bytes:
        shown = FORMATS[self.display[n]](self._trace(n))
        return self._array(np.array(shown, dtype=np.complex128).view(np.float64))

    @command(":SENSe#:FREQuency:DATA?")
    def _frequencies(self, n: int) -> str | bytes:
        return self._array(np.concatenate([each.frequencies_hz for each in self._segments(n)]))

    def _array(self, values: Floats) -> str | bytes:
        if self.format == "ASC":
            return self.show(*values.tolist())
        order = "<" if self.byte_order == "SWAP" else ">"
        return block(values.astype(order + ("f8" if self.format == "REAL" else "f4")).tobytes(), 6)
