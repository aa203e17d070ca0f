"""Siglent SDG2042X generator. It has no error queue: it clamps or ignores, and says nothing.

Pulses and noise are not emulated.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from hil.virtual.instruments.device import Emulator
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

IDENTITY = f"Siglent Technologies,SDG2042X,{VIRTUAL_SERIAL},2.01.01.35R3B2"
HEADERS = {"BASIC_WAVE": "BSWV", "OUTPUT": "OUTP", "ARBWAVE": "ARWV", "SAMPLE_RATE": "SRATE"}
MODES = ("BTWV", "SWWV", "MDWV")  # burst, sweep and modulation
DDS_POINTS, TRUE_ARB_HZ = 16384, 75e6
SHAPES = {"SINE": "SIN", "SQUARE": "SQU", "RAMP": "RAMP", "ARB": "ARB", "DC": "DC"}
HIGHEST_HZ = {"SINE": 40e6, "SQUARE": 25e6, "RAMP": 1e6, "ARB": 20e6, "DC": 40e6}
LOWEST_HZ, HALF_SWING_ABOVE_HZ = 1e-6, 20e6
LEAST_POINTS = 8
BUILT_IN = Arb(np.repeat(np.linspace(-1, 1, 8), 32))  # a staircase

_MESSAGE = re.compile(r"(?:C([12]):)?([*\w]+)(\?)?(?: +(.*))?")


@dataclass
class Channel:
    """Levels are open-circuit volts."""

    on: bool = False
    load_ohm: float = math.inf
    shape: str = "SINE"
    frequency_hz: float = 1e3
    vpp: float = 4.0
    offset_v: float = 0.0
    phase_deg: float = 0.0
    arb: Arb = BUILT_IN
    arb_name: str = "StairUp"
    true_arb: bool = False
    inverted: bool = False
    modes: dict[str, bool] = field(default_factory=lambda: dict.fromkeys(MODES, False))

    def change(self, key: str, text: str) -> None:
        if key == "WVTP":
            self.shape = text if text in SHAPES else self.shape
        elif key in ("FRQ", "FREQ"):
            self.frequency_hz = _number(text)
        elif key in ("AMP", "AMPL") and self.shape != "DC":
            vpp = float(f"{_number(text):.4g}") / shown_per_volt(self.load_ohm)
            self.vpp = min(vpp, 2 * (PEAK_V - abs(self.offset_v)))
        elif key == "OFST":
            self.offset_v = _number(text) / shown_per_volt(self.load_ohm)
        elif key in ("PHSE", "PHASE"):
            self.phase_deg = _number(text) % 360
        self.clamp()

    def clamp(self) -> None:
        self.frequency_hz = min(max(self.frequency_hz, LOWEST_HZ), HIGHEST_HZ[self.shape])
        most_vpp = PEAK_V if self.frequency_hz > HALF_SWING_ABOVE_HZ else 2 * PEAK_V
        self.vpp = min(max(self.vpp, LEAST_VPP), most_vpp)
        room_v = PEAK_V - (0 if self.shape == "DC" else self.vpp / 2)
        self.offset_v = min(max(self.offset_v, -room_v), room_v)

    def wave(self) -> Wave:
        arb = self.arb if self.shape == "ARB" else None
        if arb and not self.true_arb:
            arb = _dds_table(arb)
        shape = SHAPES[self.shape]
        wave = Wave(shape, self.frequency_hz, self.vpp, self.offset_v, self.phase_deg, arb=arb)
        return wave.changed(self.inverted, *self.modes.values())

    def set_rate(self, pairs: dict[str, str]) -> None:
        if "MODE" in pairs and self.true_arb != (pairs["MODE"] == "TARB"):
            self.true_arb, self.shape = not self.true_arb, "ARB"
        if self.true_arb and "VALUE" in pairs:
            self.frequency_hz = min(_number(pairs["VALUE"]), TRUE_ARB_HZ) / len(self.arb.samples)
        self.clamp()

    def rate(self) -> str:
        rate_hz = self.frequency_hz * len(self.arb.samples)
        return f"MODE,TARB,VALUE,{rate_hz:.10g}Sa/s" if self.true_arb else "MODE,DDS"

    def described(self) -> str:
        vpp, offset_v = (v * shown_per_volt(self.load_ohm) for v in (self.vpp, self.offset_v))
        if self.shape == "DC":
            return f"WVTP,DC,OFST,{offset_v:g}V"
        rms = f"AMPVRMS,{vpp / 8**0.5:g}Vrms," if self.shape == "SINE" else ""
        return (
            f"WVTP,{self.shape},FRQ,{self.frequency_hz:.10g}HZ,PERI,{1 / self.frequency_hz:g}S,"
            f"AMP,{vpp:g}V,{rms}OFST,{offset_v:g}V,HLEV,{offset_v + vpp / 2:g}V,"
            f"LLEV,{offset_v - vpp / 2:g}V,PHSE,{self.phase_deg:g}"
        )


class SiglentSdg2000X(Emulator):
    MESSAGE_S = 5e-3

    def install(self) -> None:
        self._outputs = Outputs(self.terminals, self.clock)
        self.arbs: dict[str, Arb] = {}

    def power_cycle(self) -> None:
        self.channels = {1: Channel(), 2: Channel()}
        self._apply()

    def last_use(self) -> list[str]:
        settings = [f"{mode} STATE,ON" for mode in MODES]
        settings += ["OUTP PLRT,INVT", "OUTP LOAD,50", "OUTP ON", "SRATE MODE,TARB"]
        settings += ["BSWV WVTP,SQUARE", "BSWV OFST,3", "BSWV PHSE,90"]
        return [f"C{n}:{each}" for n in (1, 2) for each in settings if self.pick(False, True)]

    def respond(self, message: bytes) -> bytes:
        # The samples have no length, so the message has ended at their first 0x0A byte.
        text, _, samples = message.partition(b"WAVEDATA,")
        found = _MESSAGE.fullmatch(text.decode("latin-1").strip().upper())
        if not found:
            return b""
        n, header = int(found[1] or 1), HEADERS.get(found[2], found[2])
        if found[3]:
            reply = self._query(n, header)
            return reply.encode() + b"\n" if reply else b""
        fields = [field.strip() for field in (found[4] or "").split(",")]
        with suppress(ValueError):
            self._set(self.channels[n], header, fields, samples)
        self._apply()
        return b""

    def _apply(self) -> None:
        for n, channel in self.channels.items():
            self._outputs.play(n, channel.wave() if channel.on else None)

    def _query(self, n: int, header: str) -> str | None:
        channel = self.channels[n]
        if header == "BSWV":
            return f"C{n}:BSWV {channel.described()}"
        if header == "OUTP":
            load = "HZ" if math.isinf(channel.load_ohm) else f"{channel.load_ohm:g}"
            polarity = "INVT" if channel.inverted else "NOR"
            return f"C{n}:OUTP {'ON' if channel.on else 'OFF'},LOAD,{load},PLRT,{polarity}"
        if header == "ARWV":
            return f"C{n}:ARWV NAME,{channel.arb_name}"
        if header == "SRATE":
            return f"C{n}:SRATE {channel.rate()}"
        return {"*IDN": IDENTITY, "*OPC": "1"}.get(header)

    def _set(self, channel: Channel, header: str, fields: list[str], samples: bytes) -> None:
        if header == "OUTP" and fields[0] in ("ON", "OFF"):
            channel.on = fields.pop(0) == "ON"
        pairs = dict(zip(fields[::2], fields[1::2], strict=False))
        if header == "*RST":
            self.power_cycle()
        elif header == "EQPHASE":
            self._outputs.align()
        elif header == "OUTP":
            channel.inverted = pairs["PLRT"] == "INVT" if "PLRT" in pairs else channel.inverted
            if load := pairs.get("LOAD"):
                channel.load_ohm = math.inf if load == "HZ" else min(max(_number(load), 50), 1e5)
        elif header in MODES and "STATE" in pairs:
            channel.modes[header] = pairs["STATE"] == "ON"
        elif header == "SRATE":
            channel.set_rate(pairs)
        elif header == "ARWV" and pairs.get("NAME") in self.arbs:
            channel.arb, channel.arb_name = self.arbs[pairs["NAME"]], pairs["NAME"]
            channel.change("WVTP", "ARB")
        elif header in ("BSWV", "WVDT"):
            if "WVNM" in pairs and len(samples) >= 2 * LEAST_POINTS:
                codes = np.frombuffer(samples, "<i2", len(samples) // 2)
                self.arbs[pairs["WVNM"]] = Arb(codes / FULL_SCALE_CODE)
            for key, text in pairs.items():
                channel.change(key, text)


@lru_cache(maxsize=4)
def _dds_table(arb: Arb) -> Arb:
    """Out of TrueArb mode, samples are skipped or repeated to fill a table of fixed length."""
    return Arb(arb.samples[np.arange(DDS_POINTS) * len(arb.samples) // DDS_POINTS])


def _number(text: str) -> float:
    if not math.isfinite(value := float(text.removesuffix("HZ").removesuffix("V"))):
        raise ValueError(text)
    return value
