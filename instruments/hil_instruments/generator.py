"""What the generators share. A channel is set up while it is off, checked, and only then on."""

import math
from abc import abstractmethod
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from hil_instruments.base import Driver
from hil_instruments.errors import SettingError

# Into an open circuit, on both the 33500B and the SDG2000X.
LEAST_VPP = 0.002
PEAK_V = 10.0
LOWEST_HZ = 1e-6
FULL_SCALE_CODE = 32767
FEWEST_POINTS = 8
# Levels have four digits, so anything further from the request was clamped, not rounded.
LEVEL_ROUNDING = 1e-3
OFFSET_ROUNDING_V = 6e-4
FREQUENCY_ROUNDING = 1e-5


@dataclass(frozen=True)
class Wave:
    shape: Literal["sine", "dc", "arbitrary"]
    offset_v: float
    vpp: float = 0.0
    frequency_hz: float = 0.0  # of the sine, or of the whole loop of samples
    codes: NDArray[np.int16] = field(default_factory=lambda: np.empty(0, np.int16))


@dataclass(frozen=True)
class Setting:
    """What a channel reports. A shape's unused figures are zero."""

    on: bool
    shape: str
    offset_v: float
    vpp: float = 0.0
    frequency_hz: float = 0.0

    def plays(self, wave: Wave) -> bool:
        return (
            self.shape == wave.shape
            and math.isclose(self.vpp, wave.vpp, rel_tol=LEVEL_ROUNDING)
            and math.isclose(
                self.offset_v, wave.offset_v, rel_tol=LEVEL_ROUNDING, abs_tol=OFFSET_ROUNDING_V
            )
            and math.isclose(
                self.frequency_hz, wave.frequency_hz, rel_tol=FREQUENCY_ROUNDING, abs_tol=LOWEST_HZ
            )
        )

    def __str__(self) -> str:
        return (
            f"{'on' if self.on else 'off'}, {self.shape}, {self.frequency_hz:g} Hz, "
            f"{self.vpp:g} Vpp around {self.offset_v:g} V"
        )


class GeneratorDriver(Driver):
    """The base of a function generator's driver."""

    role = "generator"
    most_points: ClassVar[int]
    fastest_rate_hz: ClassVar[float]

    def sine(
        self, frequency_hz: float, vpp: float, *, offset_v: float = 0.0, channel: int = 1
    ) -> AbstractContextManager[None]:
        self.require("the frequency", frequency_hz, LOWEST_HZ, self._highest_hz(), "Hz")
        return self._playing(channel, Wave("sine", offset_v, vpp, frequency_hz))

    def dc(self, volts: float, *, channel: int = 1) -> AbstractContextManager[None]:
        return self._playing(channel, Wave("dc", volts))

    def arbitrary(
        self, volts: NDArray[np.float64], rate_hz: float, *, channel: int = 1
    ) -> AbstractContextManager[None]:
        volts = np.asarray(volts, dtype=np.float64)
        if volts.ndim != 1 or not np.isfinite(volts).all():
            raise SettingError(f"{self.label}: a waveform must be one row of finite numbers")
        self.require("the number of samples", len(volts), FEWEST_POINTS, self.most_points)
        self.require("the sample rate", rate_hz, LOWEST_HZ, self.fastest_rate_hz, "Hz")
        centre_v, vpp = float(volts.max() + volts.min()) / 2, float(np.ptp(volts))
        if vpp == 0:
            return self.dc(centre_v, channel=channel)
        codes = np.round((volts - centre_v) / (vpp / 2) * FULL_SCALE_CODE).astype(np.int16)
        return self._playing(channel, Wave("arbitrary", centre_v, vpp, rate_hz / len(codes), codes))

    def make_safe(self) -> None:
        def all_off() -> None:
            for channel in range(1, self._channels() + 1):
                self._off(channel)

        self.link.retry(all_off)

    def _playing(self, channel: int, wave: Wave) -> AbstractContextManager[None]:
        self.require("the channel", channel, 1, self._channels())
        if wave.shape != "dc":
            self.require("the amplitude", round(wave.vpp, 12), LEAST_VPP, 2 * PEAK_V, "Vpp")
        self.require("the peak level", abs(wave.offset_v) + wave.vpp / 2, 0, PEAK_V, "V")

        def on() -> None:
            self._clear_once()
            setting = self._set_up(channel, wave)
            if not setting.plays(wave):
                raise SettingError(
                    f"{self.label}: channel {channel} did not take {wave.vpp:g} Vpp around "
                    f"{wave.offset_v:g} V at {wave.frequency_hz:g} Hz; it reports {setting}"
                )
            check(self._on(channel, wave))

        def check(setting: Setting) -> None:
            if not (setting.on and setting.plays(wave)):
                raise self.lost(f"channel {channel} is {setting}")

        return self.switched(
            f"channel {channel}",
            on,
            lambda: check(self._setting(channel, wave)),
            lambda: self._off(channel),
        )

    @abstractmethod
    def _channels(self) -> int: ...

    @abstractmethod
    def _highest_hz(self) -> float: ...

    @abstractmethod
    def _set_up(self, channel: int, wave: Wave) -> Setting:
        """Switch off, send every setting, and read them back."""

    @abstractmethod
    def _on(self, channel: int, wave: Wave) -> Setting: ...

    @abstractmethod
    def _setting(self, channel: int, wave: Wave) -> Setting: ...

    @abstractmethod
    def _off(self, channel: int) -> None: ...
