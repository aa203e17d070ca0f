"""Keysight InfiniiVision DSO-X 3014A scope. Peak detection and measurements are not emulated.

To save time, only as many samples are taken as `:WAVeform:POINts` asks for. After `:SINGle` that
is done when the record is first read, so the stimulus must last until then.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from hil.virtual.instruments.acquisition import MOST_AVERAGES, Acquisition, Input, Setup, Trigger
from hil.virtual.instruments.kinds import ANY_NUMBER, Choice, Count, Flag, Kind, Number
from hil.virtual.instruments.scope import CHANNEL, Scope
from hil.virtual.instruments.scpi import Reply, command, per_channel, setting
from hil.virtual.instruments.syntax import Argument, ScpiError, block
from hil.virtual.signal import Grid
from hil.virtual.terminals import Connection
from hil_instruments.roles import VIRTUAL_SERIAL

DIVISIONS_WIDE, HIGH = 10, 8  # divisions
RATE_HZ, MEMORY_POINTS, NORMAL_POINTS = 4e9, 2_000_000, 62_500
RUNNING, WAITING = 0x08, 0x20  # in the operation register
REARM_S = 0.02
SOURCE = Choice("CHANnel1|CHANnel2|CHANnel3|CHANnel4|EXTernal|LINE")
POINTS = Count(100, 8_000_000, 1000)
# A single capture's trigger is looked for in steps of a microsecond, within these counts.
SEARCH_STEP_S, SEARCH_POINTS = 1e-6, (10_000, 250_000)
TIME_SCALE = Number(5e-9, 50, 1e-4, "S")


class KeysightDsox3014A(Scope):
    IDENTITY = f"AGILENT TECHNOLOGIES,DSO-X 3014A,{VIRTUAL_SERIAL},02.40.2015102200"
    OUT_OF_RANGE = "clamp"
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        ":CHANnel#:BWLimit": Flag(),
        ":CHANnel#:UNITs": Choice("VOLT|AMPere"),
        ":TIMebase:MODE": Choice("MAIN", lacking="WINDow|XY|ROLL"),
        ":TRIGger:MODE": Choice("EDGE", lacking="GLITch|PATTern|TV"),
        ":TRIGger[:EDGE]:COUPling": Choice("DC", lacking="AC|LFReject"),
        ":TRIGger[:EDGE]:REJect": Choice("OFF", lacking="LFReject|HFReject"),
        ":TRIGger:NREJect": Flag(),
        ":ACQuire:COMPlete": Count(100, 100, 100),
    }

    displayed = per_channel(":CHANnel#:DISPlay", Flag())
    probe = per_channel(":CHANnel#:PROBe", Number(0.1, 1000, 1))
    scale_v = per_channel(":CHANnel#:SCALe", Number(1e-3, 5, 5, "V"))
    offset_v = per_channel(":CHANnel#:OFFSet", ANY_NUMBER)
    coupling = per_channel(":CHANnel#:COUPling", Choice("DC|AC"))
    impedance = per_channel(":CHANnel#:IMPedance", Choice("ONEMeg|FIFTy"))
    inverted = per_channel(":CHANnel#:INVert", Flag())
    mode = setting(":ACQuire:MODE", Choice("RTIMe|SEGMented"))
    segments = setting(":ACQuire:SEGMented:COUNt", Count(2, 1000, 100))
    scale_s = setting(":TIMebase:SCALe", TIME_SCALE)
    position_s = setting(":TIMebase:POSition", Number(-500, 500, 0, "S"))
    reference = setting(":TIMebase:REFerence", Choice("CENTer|LEFT|RIGHt"))
    sweep = setting(":TRIGger:SWEep", Choice("AUTO|NORMal"))
    trigger_source = setting(":TRIGger[:EDGE]:SOURce", SOURCE)
    slope = setting(
        ":TRIGger[:EDGE]:SLOPe", Choice("POSitive|NEGative", lacking="EITHer|ALTernate")
    )
    type = setting(":ACQuire:TYPE", Choice("NORMal|AVERage|HRESolution", lacking="PEAK"))
    count = setting(":ACQuire:COUNt", Count(2, 65536, 8))
    source = setting(":WAVeform:SOURce", CHANNEL)
    format = setting(":WAVeform:FORMat", Choice("BYTE|WORD|ASCii"))
    byte_order = setting(":WAVeform:BYTeorder", Choice("MSBFirst|LSBFirst"))
    unsigned = setting(":WAVeform:UNSigned", Flag(True))
    points_mode = setting(":WAVeform:POINts:MODE", Choice("NORMal|MAXimum|RAW"))
    points = setting(":WAVeform:POINts", POINTS)

    def reset(self) -> None:
        super().reset()
        self.level_v: dict[str, float] = {}  # each source keeps its own
        self._digitizing = self._arm_event = False

    def connect(self) -> Connection:
        if self._digitizing:  # a new connection stands for the device clear that a socket lacks
            self._digitizing, self.acquisition = False, None
        return super().connect()

    def execute(self, header: str, arguments: list[Argument]) -> Reply:
        if self._digitizing and not self._digitized():
            return None
        return super().execute(header, arguments)

    def averages(self) -> int:
        return self.count if self.type == "AVER" else 1

    def _input(self, n: int) -> Input:
        load_ohm = 50.0 if self.impedance[n] == "FIFT" else 1e6
        levels = self.scale_v[n], self.offset_v[n], self.probe[n]
        return Input(*levels, load_ohm, self.coupling[n], self.inverted[n])

    def _rate_hz(self) -> float:
        on = self.displayed
        return RATE_HZ / 2 if (on[1] and on[2]) or (on[3] and on[4]) else RATE_HZ

    def setup(self, *, single: bool = False) -> Setup:
        span_s = DIVISIONS_WIDE * self.scale_s
        divisions = {"LEFT": 1, "CENT": DIVISIONS_WIDE / 2, "RIGH": DIVISIONS_WIDE - 1}[
            self.reference
        ]
        count = int(np.clip(span_s / SEARCH_STEP_S, *SEARCH_POINTS))
        grid = Grid(self.position_s - divisions * self.scale_s, span_s / count, count)
        inputs = {n: self._input(n) for n, on in self.displayed.items() if on}
        trigger = self._trigger(self.sweep == "AUTO" and not single)
        searched = Setup(inputs, grid, trigger, deferred=True)
        return searched if single else self._sampled(searched)

    def _held(self, grid: Grid) -> int:
        """The points that a record of this width offers."""
        deep = self.points_mode != "NORM" and self.type != "AVER" and not self.free_running
        memory = MEMORY_POINTS // (self.segments if self.mode == "SEGM" else 1)
        converted = round(grid.count * grid.step_s * self._rate_hz())
        return min(memory, converted, MEMORY_POINTS if deep else NORMAL_POINTS)

    def _sampled(self, setup: Setup) -> Setup:
        held = self._held(setup.grid)
        count = min(self.points, held)
        if count > 1000:  # a whole fraction of what it holds
            count = held // math.ceil(held / count)
        step_s, fine = setup.grid.count * setup.grid.step_s / count, self.type == "HRES"
        grid = Grid(setup.grid.start_s, step_s, count, step_s * fine)
        means = max(step_s * self._rate_hz(), 1) if fine else 1
        return Setup(setup.inputs, grid, setup.trigger, means)

    def _trigger(self, auto: bool) -> Trigger | None:
        source = self.trigger_source
        if source == "LINE":  # the mains always has an edge, and no signal here follows it
            return None
        if source == "EXT":  # nothing is plugged in
            return None if auto else Trigger(1, Input(1, 0, 1, 1e6, "GND"), 1, True, False)
        n = int(source[-1])
        return Trigger(n, self._input(n), self._level(), self.slope == "POS", auto)

    @command(":CHANnel#:PROBe", Number(0.1, 1000, 1))
    def _set_probe(self, n: int, ratio: float) -> None:
        self.level_v[f"CHAN{n}"] = self._level(f"CHAN{n}") * self.change_probe(n, ratio)

    def _scales(self, n: int, divisions: int) -> Number:
        most_v = (1 if self.impedance[n] == "FIFT" else 5) * self.probe[n] * divisions
        return Number(1e-3 * self.probe[n] * divisions, most_v, most_v, "V")

    @command(":CHANnel#:SCALe")
    def _set_scale(self, n: int, volts: Argument) -> None:
        self.scale_v[n] = self.read(self._scales(n, 1), volts)

    @command(":CHANnel#:RANGe")
    def _set_range(self, n: int, volts: Argument) -> None:
        self.scale_v[n] = self.read(self._scales(n, HIGH), volts) / HIGH

    @command(":CHANnel#:RANGe?")
    def _range(self, n: int) -> float:
        return float(HIGH * self.scale_v[n])

    @command(":CHANnel#:OFFSet")
    def _set_offset(self, n: int, volts: Argument) -> None:
        self.offset_v[n] = self.read(self.offsets(n, 50), volts)

    def apply(self) -> None:
        for n, offset_v in self.offset_v.items():
            if abs(offset_v) > 2 * self.probe[n]:  # a finer scale may have less room
                self.offset_v[n] = math.copysign(
                    min(abs(offset_v), self.offsets(n, 50).high), offset_v
                )

    @command(
        ":TIMebase:RANGe",
        Number(DIVISIONS_WIDE * TIME_SCALE.low, DIVISIONS_WIDE * TIME_SCALE.high, 1e-3, "S"),
    )
    def _set_span(self, seconds: float) -> None:
        self.scale_s = seconds / DIVISIONS_WIDE

    @command(":TIMebase:RANGe?")
    def _span(self) -> float:
        return float(DIVISIONS_WIDE * self.scale_s)

    @command(":TRIGger[:EDGE]:LEVel", None, SOURCE)
    def _set_level(self, volts: Argument, source: str = "") -> None:
        source = source or self.trigger_source
        n = int(source[-1]) if source.startswith("CHAN") else None
        centre_v, reach_v = (self.offset_v[n], 6 * self.scale_v[n]) if n else (0, 8)
        levels = Number(centre_v - reach_v, centre_v + reach_v, centre_v, "V")
        self.level_v[source] = self.read(levels, volts)

    @command(":TRIGger[:EDGE]:LEVel?", SOURCE)
    def _level(self, source: str = "") -> float:
        return float(self.level_v.get(source or self.trigger_source, 0))

    @command(":SINGle")
    def _single(self) -> None:
        self.clock.sleep(REARM_S)
        self.free_running, self._arm_event = False, True
        self.arm(self.setup(single=True))

    @command("*TRG")
    @command(":DIGitize", CHANNEL)
    def _digitize(self, *sources: str) -> None:
        if sources:
            self.displayed = {n: f"CHAN{n}" in sources for n in self.displayed}
        self.clock.sleep(REARM_S)
        self.free_running, self._arm_event = False, True
        self.arm(self.setup())
        self._digitized()

    def _digitized(self) -> bool:
        self._digitizing = not self.finish()
        self.average()
        return not self._digitizing

    @command(":TRIGger:FORCe")
    def _force(self) -> None:
        self.force()

    @command(":AER?")
    def _armed(self) -> int:
        if self.acquisition and (early_s := self.acquisition.armed_s - self.clock.now()) > 0:
            self.clock.sleep(early_s + 1e-9)
            return 0
        event, self._arm_event = self._arm_event, False
        return int(event)

    @command(":OPERegister:CONDition?")
    def _condition(self) -> int:
        running = self.running()
        waiting = self.acquisition is not None and self.acquisition.record is None
        return RUNNING * running | WAITING * waiting

    @command(":ACQuire:SRATe?")
    def _sample_rate(self) -> float:
        return min(self._rate_hz(), MEMORY_POINTS / (DIVISIONS_WIDE * self.scale_s))

    def _layout(self) -> tuple[Setup, int]:
        """The record's setup, and the stride between the samples that are sent."""
        setup = self.setup() if self.free_running else self.shown(int(self.source[-1])).setup
        setup = self._sampled(setup) if setup.deferred else setup
        if int(self.source[-1]) not in setup.inputs:
            raise ScpiError(-230)
        most = min(self.points, NORMAL_POINTS) if self.points_mode == "NORM" else self.points
        return setup, math.ceil(setup.grid.count / most)

    @command(":WAVeform:POINts")
    def _set_points(self, points: Argument) -> None:
        last = None if self.free_running else self.record
        held = self._held((last.setup if last else self.setup()).grid)
        self.points = POINTS.parse(points)
        if self.points > held and not str(points).upper().startswith("MAX"):
            self.report(-222)

    @command(":WAVeform:POINts?")
    def _points(self) -> int:
        setup, stride = self._layout()
        return math.ceil(setup.grid.count / stride)

    @command(":WAVeform:PREamble?")
    def _preamble(self) -> str:
        setup, stride = self._layout()
        source, levels = setup.inputs[int(self.source[-1])], 1 if self.format == "BYTE" else 256
        return self.show(
            {"BYTE": 0, "WORD": 1, "ASC": 4}[self.format],
            {"NORM": 0, "AVER": 2, "HRES": 3}[self.type],
            self._points(),
            self.averages(),
            setup.grid.step_s * stride,
            float(setup.grid.start_s),
            0,
            source.code_v / levels,
            float(source.centre_v),
            128 * levels * self.unsigned,
        )

    @command(":WAVeform:DATA?")
    def _data(self) -> bytes:
        n = int(self.source[-1])
        record, (setup, stride) = self.shown(n), self._layout()
        if record.setup.deferred:
            late = Acquisition(setup, record.start_s, self.terminals, self.clock, self.rng)
            self.record = record = late.taken()
        extra_bits = int(math.log2(min(record.setup.means, MOST_AVERAGES)) / 2)
        fine = 1 if self.format == "BYTE" else 1 << extra_bits
        codes = np.rint(np.clip(record.codes[n][::stride], -127, 127) * fine) / fine
        if self.format == "ASC":
            volts = codes * record.setup.inputs[n].code_v + record.setup.inputs[n].centre_v
            return block(",".join(f"{each: .6e}" for each in volts).encode(), 8)
        if self.format == "BYTE":
            data = (codes + 128).astype(np.uint8)
            return block((data if self.unsigned else data ^ 0x80).tobytes(), 8)
        words = ((codes + 128) * 256).astype(np.uint16)
        words[codes <= -127], words[codes >= 127] = 0x0001, 0xFFFF
        words ^= np.uint16(0 if self.unsigned else 0x8000)
        return block(words.astype("<u2" if self.byte_order == "LSBF" else ">u2").tobytes(), 8)
