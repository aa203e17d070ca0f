"""Keysight 33522B two-channel generator. Noise and PRBS are not emulated."""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hil.virtual.instruments.kinds import OVERLOAD, Choice, Count, Flag, Kind, Number, Text
from hil.virtual.instruments.scpi import LIMIT, StandardDevice, command, per_channel, setting
from hil.virtual.instruments.syntax import Argument, ScpiError
from hil.virtual.instruments.waves import (
    FULL_SCALE_CODE,
    LEAST_VPP,
    PEAK_V,
    Arb,
    Outputs,
    Wave,
    shown_per_volt,
)
from hil_instruments.roles import VIRTUAL_SERIAL

MEMORY_POINTS, LEAST_POINTS, LIST_POINTS = 1 << 20, 8, 65536
UNFILTERED_HZ, RAMP_HZ = 62.5e6, 200e3
DEFAULT_VPP = 0.2  # open circuit
FREQUENCY = Number(1e-6, 30e6, 1e3, "HZ")
UNIT = Choice("VPP|VRMS|DBM")
BUILT_IN = Arb(1 - np.exp(-np.linspace(0, 5, 250)))  # EXP_RISE, selected after a reset


class Keysight33500B(StandardDevice):
    IDENTITY = f"Agilent Technologies,33522B,{VIRTUAL_SERIAL},4.00-1.19-2.00-58-00"
    CHANNELS = 2
    OUT_OF_RANGE = "clamp"
    REAL = "+.15E"
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        "[:SOURce#]:FUNCtion:ARBitrary:ADVance": Choice("SRATe", lacking="TRIGger"),
        "[:SOURce#]:FUNCtion:PULSe:HOLD": Choice("WIDTh", lacking="DCYCle"),
        "[:SOURce#]:FUNCtion:PULSe:TRANsition[:BOTH]": Number(8.4e-9, 1e-6, 1e-8, "S"),
        "[:SOURce#]:BURSt:MODE": Choice("TRIGgered|GATed"),
        "[:SOURce#]:BURSt:NCYCles": Count(1, 100_000_000, 1),
        "[:SOURce#]:BURSt:INTernal:PERiod": Number(1e-6, 8e3, 0.01, "S"),
        "[:SOURce#]:VOLTage:LIMit:STATe": Flag(fixed=True),
        "[:SOURce#]:VOLTage:RANGe:AUTO": Flag(True),
        ":OUTPut:SYNC": Flag(True),
        ":OUTPut:TRIGger": Flag(),
        ":TRIGger#:SOURce": Choice("IMMediate|EXTernal|TIMer|BUS"),
        ":DISPlay": Flag(True),
        ":DISPlay:TEXT": Text(),
    }
    LAST_USE = (":OUTP1:LOAD 75", ":OUTP2:LOAD INF", ":SOUR1:VOLT:OFFS 3", ":SOUR2:VOLT MAX")

    on = per_channel(":OUTPut#[:STATe]", Flag())
    shape = per_channel(
        "[:SOURce#]:FUNCtion",
        Choice("SINusoid|SQUare|TRIangle|RAMP|PULSe|ARBitrary|DC", lacking="NOISe|PRBS"),
    )
    frequency_hz = per_channel("[:SOURce#]:FREQuency", FREQUENCY)
    phase_deg = per_channel("[:SOURce#]:PHASe", Number(-360, 360, 0, "DEG"))
    unit = per_channel("[:SOURce#]:VOLTage:UNIT", UNIT)
    duty = per_channel("[:SOURce#]:FUNCtion:SQUare:DCYCle", Number(0.01, 99.99, 50))
    symmetry = per_channel("[:SOURce#]:FUNCtion:RAMP:SYMMetry", Number(0, 100, 100))
    width_s = per_channel("[:SOURce#]:FUNCtion:PULSe:WIDTh", Number(16e-9, 1e6, 1e-4, "S"))
    rate_hz = per_channel("[:SOURce#]:FUNCtion:ARBitrary:SRATe", Number(1e-6, 250e6, 40e3, "HZ"))
    filter = per_channel("[:SOURce#]:FUNCtion:ARBitrary:FILTer", Choice("STEP|NORMal|OFF"))
    polarity = per_channel(":OUTPut#:POLarity", Choice("NORMal|INVerted"))
    burst = per_channel("[:SOURce#]:BURSt:STATe", Flag())
    sweep = per_channel("[:SOURce#]:SWEep:STATe", Flag())
    am = per_channel("[:SOURce#]:AM:STATe", Flag())
    fm = per_channel("[:SOURce#]:FM:STATe", Flag())
    tracking = per_channel("[:SOURce#]:TRACk", Choice("OFF|ON|INVerted"))  # the other follows
    byte_order = setting(":FORMat:BORDer", Choice("NORMal|SWAPped"))

    def install(self) -> None:
        self._outputs = Outputs(self.terminals, self.clock)

    def reset(self) -> None:
        super().reset()
        self.load_ohm = {1: 50.0, 2: 50.0}
        self.vpp = {1: DEFAULT_VPP, 2: DEFAULT_VPP}  # open circuit, like the offset
        self.offset_v = {1: 0.0, 2: 0.0}
        self.arbs: dict[int, dict[str, Arb]] = {1: {}, 2: {}}
        self.selected = {1: "EXP_RISE", 2: "EXP_RISE"}

    def apply(self) -> None:
        for n in self.on:
            if self.shape[n] in ("RAMP", "TRI") and self.frequency_hz[n] > RAMP_HZ:
                self.frequency_hz[n] = RAMP_HZ
                self.report(-221)
            if self.filter[n] == "OFF" and self.rate_hz[n] > UNFILTERED_HZ:
                self.rate_hz[n] = UNFILTERED_HZ
                self.report(-221)
            if self.unit[n] == "DBM" and math.isinf(self.load_ohm[n]):
                self.unit[n] = "VPP"
                self.report(-221)
            if abs(self.offset_v[n]) > self._offset_room_v(n) + 1e-9:  # on leaving DC
                self.offset_v[n] = math.copysign(self._offset_room_v(n), self.offset_v[n])
                self.report(-221)
        for n, on in self.on.items():
            self._outputs.play(n, self._played(n) if on else None)

    def _played(self, n: int) -> Wave:
        follows = self.tracking[3 - n]
        lead = n if follows == "OFF" else 3 - n
        inverted = (self.polarity[n] == "INV") != (follows == "INV")
        swept = self.sweep[lead] or self.fm[lead]
        return self._wave(lead).changed(inverted, self.burst[lead], swept, self.am[lead])

    def _wave(self, n: int) -> Wave:
        shape, hz, fraction, arb = self.shape[n], self.frequency_hz[n], 0.5, None
        if shape == "ARB":
            arb = self.arbs[n].get(self.selected[n], BUILT_IN)
            hz = self.rate_hz[n] / len(arb.samples)
        elif shape in ("SQU", "PULS"):
            fraction = self.duty[n] / 100 if shape == "SQU" else min(self.width_s[n] * hz, 1.0)
        elif shape == "RAMP":
            fraction = self.symmetry[n] / 100
        shape = {"PULS": "SQU", "TRI": "RAMP"}.get(shape, shape)
        return Wave(shape, hz, self.vpp[n], self.offset_v[n], self.phase_deg[n], fraction, arb)

    @command(":OUTPut#:LOAD")
    def _set_load(self, n: int, ohm: Argument) -> None:
        infinite = str(ohm).upper() in ("INF", "INFINITY", "9.9E37", "9.9E+37")
        self.load_ohm[n] = math.inf if infinite else self.read(Number(1, 1e4, 50, "OHM"), ohm)

    @command(":OUTPut#:LOAD?")
    def _load(self, n: int) -> float:
        return float(min(self.load_ohm[n], OVERLOAD))

    def _shown(self, n: int, vpp: float, unit: str) -> float:
        vpp *= shown_per_volt(self.load_ohm[n])
        vrms = vpp / math.sqrt({"SQU": 4, "PULS": 4, "RAMP": 12, "TRI": 12}.get(self.shape[n], 8))
        if unit == "DBM":
            return 10 * math.log10(vrms**2 / min(self.load_ohm[n], OVERLOAD) / 1e-3)
        return vrms if unit == "VRMS" else vpp

    def _amplitudes(self, n: int, unit: str) -> Number:
        most = 2 * (PEAK_V - (0 if self.shape[n] == "DC" else abs(self.offset_v[n])))
        low, high, default = (self._shown(n, vpp, unit) for vpp in (LEAST_VPP, most, DEFAULT_VPP))
        return Number(low, high, min(default, high), "V")

    @command("[:SOURce#]:VOLTage", Text())
    def _set_amplitude(self, n: int, text: str) -> None:
        text, *suffix = re.split("(VPP|VRMS|DBM)$", text.upper())
        unit = suffix[0] if suffix else self.unit[n]
        if unit == "DBM" and math.isinf(self.load_ohm[n]):
            raise ScpiError(-221)
        value = float(f"{self.read(self._amplitudes(n, unit), text):.4g}")  # its resolution
        one = self._shown(n, 1.0, unit)
        vpp = 10 ** ((value - one) / 20) if unit == "DBM" else value / one
        room = PEAK_V - (0 if self.shape[n] == "DC" else abs(self.offset_v[n]))
        self.vpp[n] = max(min(vpp, 2 * room), LEAST_VPP)

    @command("[:SOURce#]:VOLTage?", LIMIT)
    def _amplitude(self, n: int, limit: str = "") -> float:
        unit = self.unit[n]
        return (
            self._amplitudes(n, unit).parse(limit) if limit else self._shown(n, self.vpp[n], unit)
        )

    def _offset_room_v(self, n: int) -> float:
        return PEAK_V - (0 if self.shape[n] == "DC" else self.vpp[n] / 2)

    def _levels(self, n: int, low_v: float, high_v: float) -> Number:
        scale = shown_per_volt(self.load_ohm[n])
        return Number(low_v * scale, high_v * scale, min(max(0, low_v), high_v) * scale, "V")

    def _level_v(self, n: int, volts: Argument, low_v: float, high_v: float) -> float:
        return self.read(self._levels(n, low_v, high_v), volts) / shown_per_volt(self.load_ohm[n])

    @command("[:SOURce#]:VOLTage:OFFSet")
    def _set_offset(self, n: int, volts: Argument) -> None:
        room_v = self._offset_room_v(n)
        self.offset_v[n] = self._level_v(n, volts, -room_v, room_v)

    @command("[:SOURce#]:VOLTage:OFFSet?", LIMIT)
    def _offset(self, n: int, limit: str = "") -> float:
        if limit:
            return self._levels(n, -self._offset_room_v(n), self._offset_room_v(n)).parse(limit)
        return self.offset_v[n] * shown_per_volt(self.load_ohm[n])

    @command("[:SOURce#]:VOLTage:HIGH")
    def _set_high(self, n: int, volts: Argument) -> None:
        high_v = self._level_v(n, volts, LEAST_VPP - PEAK_V, PEAK_V)
        low_v = min(self.offset_v[n] - self.vpp[n] / 2, high_v - LEAST_VPP)
        self._span(n, max(low_v, -PEAK_V), high_v)

    @command("[:SOURce#]:VOLTage:LOW")
    def _set_low(self, n: int, volts: Argument) -> None:
        low_v = self._level_v(n, volts, -PEAK_V, PEAK_V - LEAST_VPP)
        high_v = max(self.offset_v[n] + self.vpp[n] / 2, low_v + LEAST_VPP)
        self._span(n, low_v, min(high_v, PEAK_V))

    def _span(self, n: int, low_v: float, high_v: float) -> None:
        self.vpp[n], self.offset_v[n] = high_v - low_v, (high_v + low_v) / 2

    @command("[:SOURce#]:VOLTage:HIGH?")
    def _high(self, n: int) -> float:
        return self._offset(n) + self._shown(n, self.vpp[n], "VPP") / 2

    @command("[:SOURce#]:VOLTage:LOW?")
    def _low(self, n: int) -> float:
        return self._offset(n) - self._shown(n, self.vpp[n], "VPP") / 2

    @command("[:SOURce#]:FUNCtion:PULSe:PERiod", Number(1 / FREQUENCY.high, 1e6, 1e-3, "S"))
    def _set_period(self, n: int, seconds: float) -> None:
        self.frequency_hz[n] = 1 / seconds

    @command("[:SOURce#]:FUNCtion:PULSe:PERiod?")
    def _period(self, n: int) -> float:
        return 1 / self.frequency_hz[n]

    @command("[:SOURce#]:FUNCtion:PULSe:DCYCle", Number(0.01, 99.99, 10))
    def _set_pulse_duty(self, n: int, percent: float) -> None:
        self.width_s[n] = percent / 100 / self.frequency_hz[n]

    @command("[:SOURce#]:FUNCtion:PULSe:DCYCle?")
    def _pulse_duty(self, n: int) -> float:
        return 100 * self.width_s[n] * self.frequency_hz[n]

    @command("[:SOURce#]:APPLy:SINusoid", FREQUENCY, Text())
    def _apply_sine(self, n: int, hz: float = 1e3, vpp: str = "DEF", offset: str = "DEF") -> None:
        self.shape[n], self.frequency_hz[n], self.offset_v[n] = "SIN", hz, 0.0
        self._set_amplitude(n, vpp)
        self._set_offset(n, offset)
        self.on[n] = True

    @command("[:SOURce#]:APPLy:DC", Text())
    def _apply_dc(self, n: int, _hz: str = "", _vpp: str = "", offset: str = "DEF") -> None:
        self.shape[n] = "DC"
        self._set_offset(n, offset)
        self.on[n] = True

    @command("[:SOURce#]:PHASe:SYNChronize")
    @command("[:SOURce#]:FUNCtion:ARBitrary:SYNChronize")
    def _align(self, _n: int) -> None:
        self._outputs.align()

    @command("*TRG")
    @command(":SYSTem:BEEPer[:IMMediate]")
    @command(":DISPlay:TEXT:CLEar")
    def _no_effect_on_the_output(self) -> None:
        pass

    @command("[:SOURce#]:DATA:VOLatile:CLEar")
    def _clear_arbs(self, n: int) -> None:
        self.arbs[n].clear()
        self.selected[n] = "EXP_RISE"

    @command("[:SOURce#]:DATA:VOLatile:FREE?")
    def _free_points(self, n: int) -> int:
        return MEMORY_POINTS - sum(len(arb.samples) for arb in self.arbs[n].values())

    @command("[:SOURce#]:DATA:ARBitrary", Text(), None)
    def _load_floats(self, n: int, name: str, first: Argument, *more: Argument) -> None:
        self._store(n, name, [first, *more], "f4", 1)

    @command("[:SOURce#]:DATA:ARBitrary:DAC", Text(), None)
    def _load_codes(self, n: int, name: str, first: Argument, *more: Argument) -> None:
        self._store(n, name, [first, *more], "i2", FULL_SCALE_CODE)

    def _store(self, n: int, name: str, data: list[Argument], item: str, full: int) -> None:
        if not re.fullmatch(r"[A-Za-z]\w{0,11}", name):
            raise ScpiError(-224)
        if name.upper() in self.arbs[n]:
            raise ScpiError(786, "Specified arb waveform already exists")
        if isinstance(data[0], bytes):
            dtype = np.dtype(("<" if self.byte_order == "SWAP" else ">") + item)
            if len(data) > 1 or len(data[0]) % dtype.itemsize:
                raise ScpiError(-161)
            with np.errstate(invalid="ignore"):  # floats in the wrong byte order
                values = np.frombuffer(data[0], dtype).astype(np.float64)
        elif len(data) > LIST_POINTS:
            raise ScpiError(-223)
        else:
            values = np.array(list(map(Number(-full, full, 0).parse, data)))
        if len(values) < LEAST_POINTS or not np.all(np.abs(values) <= full):
            raise ScpiError(-222)
        if len(values) > self._free_points(n):
            raise ScpiError(781, "Not enough memory to store new arb waveform")
        self.arbs[n][name.upper()] = Arb(np.rint(values / full * FULL_SCALE_CODE) / FULL_SCALE_CODE)

    @command("[:SOURce#]:FUNCtion:ARBitrary", Text())
    def _select(self, n: int, name: str) -> None:
        if name.upper() not in self.arbs[n]:
            raise ScpiError(785, "Specified arb waveform does not exist")
        self.selected[n] = name.upper()

    @command("[:SOURce#]:FUNCtion:ARBitrary?")
    def _selected(self, n: int) -> str:
        return f'"{self.selected[n]}"'
