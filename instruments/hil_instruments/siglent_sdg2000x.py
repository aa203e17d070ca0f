"""Siglent SDG2000X generators, after public drivers that cite Siglent's guide PG02.

Not SCPI. There is no error queue and values are clamped silently, so everything is read back.
"""

import re

import numpy as np
from numpy.typing import NDArray

from hil_instruments.accuracy import Bounds
from hil_instruments.errors import SettingError
from hil_instruments.generator import GeneratorDriver, Setting, Wave
from hil_instruments.link import NUMBER
from hil_instruments.scpi import Ieee488Driver

SHAPES = {"SINE": "sine", "DC": "dc", "ARB": "arbitrary"}
ARB_NAME = "hil"
LINE_FEED = 0x0A


class SiglentSdg2000x(GeneratorDriver, Ieee488Driver):
    product = "a Siglent SDG2000X"
    identity_pattern = r"siglent[^,]*,SDG2\d\d2X"
    most_points = 8_000_000
    fastest_rate_hz = 75e6  # in TrueArb mode

    def rated_accuracy(self) -> Bounds:
        return {"gain": 0.01, "timebase": 2e-6, "harmonics_db": -65.0}

    def align(self) -> None:
        self.link.retry(lambda: self._awaited("EQPHASE"))

    def _clear_settings(self) -> None:
        self._awaited("*RST")

    def _channels(self) -> int:
        return 2

    def _highest_hz(self) -> float:
        return int(self.identity.model[4:6]) * 10e6  # the SDG2042X reaches 40 MHz

    def _set_up(self, channel: int, wave: Wave) -> Setting:
        self._off(channel)
        self.link.write(f"C{channel}:OUTP LOAD,HZ")
        self.link.write(f"C{channel}:SRATE MODE,DDS")  # first, as a change of mode selects ARB
        if wave.shape == "dc":
            self.link.write(f"C{channel}:BSWV WVTP,DC")
        else:
            hz, vpp = f"{wave.frequency_hz:.12g}", f"{wave.vpp:.9g}"
            if wave.shape == "sine":
                self.link.write(f"C{channel}:BSWV WVTP,SINE")
            else:
                self.link.write(
                    f"C{channel}:WVDT WVNM,{ARB_NAME},FREQ,{hz},AMPL,{vpp},"
                    "OFST,0,PHASE,0,WAVEDATA,",
                    _without_line_feeds(wave.codes).tobytes(),
                )
                self.link.write(f"C{channel}:ARWV NAME,{ARB_NAME}")
            # The old offset would clamp the new amplitude.
            self.link.write(f"C{channel}:BSWV OFST,0")
            self.link.write(f"C{channel}:BSWV FRQ,{hz},AMP,{vpp}")
            if wave.shape == "arbitrary":  # or it would skip and repeat samples
                rate_hz = wave.frequency_hz * len(wave.codes)
                self.link.write(f"C{channel}:SRATE MODE,TARB,VALUE,{rate_hz:.12g}")
        self.link.write(f"C{channel}:BSWV OFST,{wave.offset_v:.9g}")
        return self._setting(channel, wave)

    def _on(self, channel: int, wave: Wave) -> Setting:
        self.link.write(f"C{channel}:OUTP ON")
        return self._setting(channel, wave)

    def _setting(self, channel: int, wave: Wave) -> Setting:
        on, load = self._output(channel)
        pairs = self._pairs(f"C{channel}:BSWV", "WVTP")
        shape = SHAPES.get(pairs["WVTP"], pairs["WVTP"])
        if load != "HZ":  # the open-circuit level is then not the one reported
            shape += f" into {load} Ω"
        keys = {"sine": ("OFST", "AMP", "FRQ"), "arbitrary": ("OFST", "AMP")}.get(shape, ("OFST",))
        figures = [self._quantity(pairs.get(key, "")) for key in keys]
        if shape == wave.shape == "arbitrary":
            name = self._pairs(f"C{channel}:ARWV", "NAME")["NAME"]
            if not re.search(rf"\b{ARB_NAME}\b", name, re.I):  # it may have a folder and a suffix
                return Setting(on, f"arbitrary {name}", *figures)
            rate = self._pairs(f"C{channel}:SRATE", "MODE")
            if rate["MODE"] != "TARB":
                return Setting(on, "arbitrary without TrueArb", *figures)
            figures.append(self._quantity(rate.get("VALUE", "")) / len(wave.codes))
        return Setting(on, shape, *figures)

    def _off(self, channel: int) -> None:
        self.link.write(f"C{channel}:OUTP OFF")
        if self._output(channel)[0]:
            raise SettingError(f"{self.label}: channel {channel} stays on; switch it off by hand")

    def _output(self, channel: int) -> tuple[bool, str]:
        fields = self._fields(f"C{channel}:OUTP")
        if "LOAD" not in fields[:-1]:
            raise self.link.garbled(",".join(fields))
        return self.link.flag(fields[0]), fields[fields.index("LOAD") + 1]

    def _pairs(self, header: str, needed: str) -> dict[str, str]:
        """The keys vary, so they are read by name."""
        fields = self._fields(header)
        pairs = dict(zip(fields[::2], fields[1::2], strict=False))
        if needed not in pairs:
            raise self.link.garbled(",".join(fields))
        return pairs

    def _fields(self, header: str) -> list[str]:
        reply = self.link.query(f"{header}?")
        if not reply.startswith(f"{header} "):
            raise self.link.garbled(reply)
        return [field.strip() for field in reply.removeprefix(header).split(",")]

    def _quantity(self, text: str) -> float:
        if not (match := re.fullmatch(rf"({NUMBER})(?:V|HZ|Sa/s)?", text, re.I)):
            raise self.link.garbled(text)
        return float(match[1])


def _without_line_feeds(codes: NDArray[np.int16]) -> NDArray[np.int16]:
    """The upload has no length, so a 0x0A byte ends it. Moves a code by 128 at most."""
    codes = codes.astype("<i2")
    high = codes >> 8 == LINE_FEED
    codes[high] = np.where(codes[high] < 0x0A80, 0x09FF, 0x0B00)
    codes[codes & 0xFF == LINE_FEED] += 1
    return codes
