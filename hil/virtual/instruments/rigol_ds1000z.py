"""Rigol DS1074Z scope. Averaging, peak detection and measurements are not emulated.

The automatic memory depth is taken to be the least one.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hil.virtual.instruments.acquisition import CODES_PER_DIVISION, Input, Setup, Trigger
from hil.virtual.instruments.kinds import ANY_NUMBER, Choice, Count, Flag, Kind, Number
from hil.virtual.instruments.scope import CHANNEL, Scope
from hil.virtual.instruments.scpi import command, per_channel, setting
from hil.virtual.instruments.syntax import Argument, ScpiError, block
from hil.virtual.signal import Grid
from hil_instruments.roles import VIRTUAL_SERIAL

DIVISIONS_WIDE, SCREEN_POINTS, MIDDLE_CODE = 12, 1200, 127
RATE_HZ, DEPTHS = 1e9, (12_000, 120_000, 1_200_000, 12_000_000, 24_000_000)  # for one channel
CHUNK_POINTS = {"BYTE": 250_000, "WORD": 125_000}
REARM_S = 0.05  # the status still reads STOP for this long
STEPS = [float(f"{digit}e{exponent}") for exponent in range(-9, 5) for digit in (1, 2, 5)]
PROBE = Number(0.01, 1000, 10, steps=STEPS)
INDEX = Count(1, DEPTHS[-1], 1)


class RigolDs1000Z(Scope):
    IDENTITY = f"RIGOL TECHNOLOGIES,DS1074Z,{VIRTUAL_SERIAL},00.04.04.SP3"
    MESSAGE_S = 5e-3
    BYTES_PER_S = 1e6
    INTEGER = "d"
    REAL = ".6e"
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        ":CHANnel#:BWLimit": Choice("OFF|20M"),
        ":CHANnel#:VERNier": Flag(fixed=True),
        ":TIMebase:MODE": Choice("MAIN", lacking="XY|ROLL"),
        ":TRIGger:MODE": Choice("EDGE", lacking="PULSe|VIDeo|PATTern"),
        ":ACQuire:TYPE": Choice("NORMal", lacking="AVERages|PEAK|HRESolution"),
    }

    displayed = per_channel(":CHANnel#:DISPlay", Flag())
    probe = per_channel(":CHANnel#:PROBe", PROBE)
    scale_v = per_channel(":CHANnel#:SCALe", Number(1e-2, 100, 1, "V"))
    offset_v = per_channel(":CHANnel#:OFFSet", ANY_NUMBER)  # added to the signal
    coupling = per_channel(":CHANnel#:COUPling", Choice("DC|AC|GND"))
    inverted = per_channel(":CHANnel#:INVert", Flag())
    scale_s = setting(":TIMebase[:MAIN]:SCALe", Number(5e-9, 50, 1e-6, "S", STEPS))
    position_s = setting(":TIMebase[:MAIN]:OFFSet", Number(-500, 500, 0, "S"))
    sweep = setting(":TRIGger:SWEep", Choice("AUTO|NORMal|SINGle"))
    trigger_source = setting(":TRIGger:EDGe:SOURce", CHANNEL)
    slope = setting(":TRIGger:EDGe:SLOPe", Choice("POSitive|NEGative", lacking="RFALl"))
    level_v = setting(":TRIGger:EDGe:LEVel", ANY_NUMBER)
    source = setting(":WAVeform:SOURce", CHANNEL)
    mode = setting(":WAVeform:MODE", Choice("NORMal|MAXimum|RAW"))
    format = setting(":WAVeform:FORMat", Choice("BYTE|WORD", lacking="ASCii"))
    first = setting(":WAVeform:STARt", INDEX)
    last = setting(":WAVeform:STOP", Count(1, DEPTHS[-1], SCREEN_POINTS))

    def reset(self) -> None:
        super().reset()
        self.depth: int | None = None  # as for one channel; None is automatic
        self._stale_until_s = 0.0

    def averages(self) -> int:
        return 1

    def _input(self, n: int) -> Input:
        code_v = self.scale_v[n] / CODES_PER_DIVISION
        centre_v = -round(self.offset_v[n] / code_v) * code_v
        return Input(
            self.scale_v[n], centre_v, self.probe[n], 1e6, self.coupling[n], self.inverted[n]
        )

    def _shares(self) -> int:
        """The channels divide the memory and the rate; so does a hidden trigger source."""
        used = {n for n, on in self.displayed.items() if on} | {int(self.trigger_source[-1])}
        return len(used) if len(used) < 3 else 4

    def setup(self, *, single: bool = False) -> Setup:
        span_s, n = DIVISIONS_WIDE * self.scale_s, int(self.trigger_source[-1])
        count = min(self.depth or DEPTHS[0], round(span_s * RATE_HZ)) // self._shares()
        auto = self.sweep == "AUTO" and not single
        return Setup(
            {n: self._input(n) for n, on in self.displayed.items() if on},
            Grid(self.position_s - span_s / 2, span_s / count, count),
            Trigger(n, self._input(n), self.level_v, self.slope == "POS", auto),
        )

    @command(":CHANnel#:PROBe", PROBE)
    def _set_probe(self, n: int, ratio: float) -> None:
        change = self.change_probe(n, ratio)
        if self.trigger_source == f"CHAN{n}":
            self.level_v *= change

    @command(":CHANnel#:SCALe")
    def _set_scale(self, n: int, volts: Argument) -> None:
        probe = self.probe[n]
        steps = [step * probe for step in STEPS]
        self.scale_v[n] = Number(1e-3 * probe, 10 * probe, probe, "V", steps).parse(volts)
        most_v = self.offsets(n, 100).high
        self.offset_v[n] = min(max(self.offset_v[n], -most_v), most_v)

    @command(":CHANnel#:OFFSet")
    def _set_offset(self, n: int, volts: Argument) -> None:
        self.offset_v[n] = self.offsets(n, 100).parse(volts)

    @command(":TRIGger:EDGe:LEVel")
    def _set_level(self, volts: Argument) -> None:
        n = int(self.trigger_source[-1])
        centre_v, reach_v = -self.offset_v[n], 5 * self.scale_v[n]
        self.level_v = Number(centre_v - reach_v, centre_v + reach_v, centre_v, "V").parse(volts)

    @command(":ACQuire:MDEPth")
    def _set_depth(self, points: Argument) -> None:
        depth = None if str(points).upper() == "AUTO" else INDEX.parse(points) * self._shares()
        if depth and depth not in DEPTHS:
            raise ScpiError(-224)
        if self.free_running:  # otherwise it is ignored
            self.depth = depth

    @command(":ACQuire:MDEPth?")
    def _depth(self) -> str | int:
        return self.depth // self._shares() if self.depth else "AUTO"

    @command(":ACQuire:SRATe?")
    def _sample_rate(self) -> float:
        return 1 / self.setup().grid.step_s

    @command(":SINGle")
    def _single(self) -> None:
        self.sweep, self._stale_until_s = "SING", self.clock.now() + REARM_S
        self.arm(self.setup(single=True), after_s=REARM_S)

    @command(":TFORce")
    def _force(self) -> None:
        if self.acquisition and self.clock.now() >= self.acquisition.armed_s:
            self.force()

    @command(":TRIGger:STATus?")
    def _status(self) -> str:
        if self.free_running:
            return "AUTO" if self.sweep == "AUTO" else "WAIT"
        if self.clock.now() < self._stale_until_s:
            return "STOP"
        filling = self.acquisition and self.clock.now() < self.acquisition.armed_s
        if not self.running():
            return "STOP"
        if filling:
            return "RUN"
        return "TD" if self.acquisition and self.acquisition.record else "WAIT"

    def _layout(self) -> tuple[Input, Grid]:
        """The input and grid of the data sent: the memory if stopped, or else the screen."""
        n = int(self.source[-1])
        setup = self.setup() if self.free_running else self.shown(n).setup
        grid = setup.grid
        if self.mode == "NORM" or self.free_running:
            grid = Grid(grid.start_s, grid.step_s * grid.count / SCREEN_POINTS, SCREEN_POINTS)
        return setup.inputs.get(n) or self._input(n), grid

    @command(":WAVeform:POINts?")
    def _points(self) -> int:
        return self._layout()[1].count

    @command(":WAVeform:XINCrement?")
    def _x_increment(self) -> float:
        return self._layout()[1].step_s

    @command(":WAVeform:XORigin?")
    def _x_origin(self) -> float:
        return float(self._layout()[1].start_s)

    @command(":WAVeform:YINCrement?")
    def _y_increment(self) -> float:
        return self._layout()[0].code_v

    @command(":WAVeform:YORigin?")
    def _y_origin(self) -> int:
        source = self._layout()[0]
        return round(-source.centre_v / source.code_v)  # in codes, where Keysight has volts

    @command(":WAVeform:YREFerence?")
    def _y_reference(self) -> int:
        return MIDDLE_CODE

    @command(":WAVeform:PREamble?")
    def _preamble(self) -> str:
        kind = int(self.format == "WORD"), ("NORM", "MAX", "RAW").index(self.mode)
        x = self._x_increment(), self._x_origin(), 0
        y = self._y_increment(), self._y_origin(), MIDDLE_CODE
        return self.show(*kind, self._points(), 1, *x, *y)

    @command(":WAVeform:DATA?")
    def _data(self) -> bytes:
        n, (_, grid) = int(self.source[-1]), self._layout()
        wanted = range(grid.count)[self.first - 1 : self.last]
        if len(wanted) > CHUNK_POINTS[self.format] or (self.mode == "RAW" and self.free_running):
            return block(b"", 9)
        codes = self.shown(n).codes[n]
        if len(codes) != grid.count:
            positions = np.arange(grid.count) * len(codes) / grid.count
            codes = np.interp(positions, np.arange(len(codes)), codes)
        codes = np.clip(np.rint(codes[wanted.start : wanted.stop]) + MIDDLE_CODE, 0, 255)
        return block(codes.astype("u1" if self.format == "BYTE" else "<u2").tobytes(), 9)
