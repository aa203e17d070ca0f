"""Sources as procedures get them: stimulus beyond the chip's ratings is refused unsent."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from hil.bench.chip_file import Ratings
from hil.bench.wiring import Drive, Route
from hil.errors import BenchError
from hil_instruments.roles import Generator, Identity, Instrument, Oven, Smu, SmuReading, Vna

T = TypeVar("T", bound=Instrument)


class BeyondRatings(BenchError):
    """A stimulus was refused. Nothing was sent."""


@dataclass
class Interlock:
    """What is connected and switched on, as far as the chip's safety depends on it."""

    ratings: Ratings
    disconnect: Callable[[], None]  # parts the chip from every instrument
    route: Route | None = None
    clamped: bool = False  # the SMU holds its pad
    rf_dbm: float | None = None  # None only once the VNA is known to be off

    def require(
        self, what: str, unit: str, levels: tuple[float, ...], low: float, high: float
    ) -> None:
        for level in levels:
            if not low <= level <= high:
                raise BeyondRatings(
                    f"refused {level:.4g} {unit} {what}: the chip is rated from {low:g} to "
                    f"{high:g} {unit}; change the stimulus, or `ratings` in the chip file"
                )


class _Guard(Generic[T]):
    def __init__(self, instrument: T, interlock: Interlock) -> None:
        self._instrument = instrument
        self._interlock = interlock

    @property
    def identity(self) -> Identity:
        return self._instrument.identity

    def make_safe(self) -> None:
        self._instrument.make_safe()

    def close(self) -> None:
        self._instrument.close()


class GuardedGenerator(_Guard[Generator]):
    def sine(
        self, frequency_hz: float, vpp: float, *, offset_v: float = 0.0, channel: int = 1
    ) -> AbstractContextManager[None]:
        self._check(channel, offset_v, vpp / 2, frequency_hz)
        return self._instrument.sine(frequency_hz, vpp, offset_v=offset_v, channel=channel)

    def dc(self, volts: float, *, channel: int = 1) -> AbstractContextManager[None]:
        self._check(channel, volts, 0.0)
        return self._instrument.dc(volts, channel=channel)

    def arbitrary(
        self, volts: NDArray[np.float64], rate_hz: float, *, channel: int = 1
    ) -> AbstractContextManager[None]:
        self._check(channel, float(volts.max() + volts.min()) / 2, float(np.ptp(volts)) / 2)
        return self._instrument.arbitrary(volts, rate_hz, channel=channel)

    def align(self) -> None:
        self._instrument.align()

    def _check(self, channel: int, offset_v: float, peak_v: float, hz: float = 0.0) -> None:
        route = self._interlock.route
        drives = {p: d for p, d in route.drives.items() if d.channel == channel} if route else {}
        # A channel that the route does not name may still be plugged into a pad.
        for pad, drive in (drives or {"a signal pad": Drive()}).items():
            centre, peak = offset_v * drive.gain, peak_v * drive.gain_at(hz)
            rating = self._interlock.ratings.of(pad)
            levels = (centre - peak, centre + peak)
            self._interlock.require(f"on {pad}", rating.unit, levels, rating.low, rating.high)


class GuardedSmu(_Guard[Smu]):
    @contextmanager
    def voltage(self, volts: float, *, limit_a: float) -> Iterator[None]:
        interlock = self._interlock
        pad = (interlock.route and interlock.route.smu) or "a signal pad"
        if not volts > 0:
            raise BeyondRatings(f"refused {volts:g} V on {pad}: it would short or reverse a supply")
        interlock.require(f"on {pad}", "V", (volts,), 0.0, interlock.ratings.of(pad).high)
        with self._instrument.voltage(volts, limit_a=limit_a):
            interlock.clamped = bool(interlock.route and interlock.route.smu)
            try:
                yield
            finally:
                interlock.clamped = False
                if interlock.rf_dbm is not None and interlock.rf_dbm > interlock.ratings.rf_dbm:
                    interlock.disconnect()  # the clamp must outlast the power it holds back

    def read(self) -> SmuReading:
        return self._instrument.read()


class GuardedVna(_Guard[Vna]):
    @property
    def power_range_dbm(self) -> tuple[float, float] | None:
        return self._instrument.power_range_dbm

    @contextmanager
    def tone(self, frequency_hz: float) -> Iterator[None]:
        if self.power_range_dbm is None:
            self._check(self._interlock.ratings.rf_clamped_dbm)  # unknown, so assume the most
        else:
            self._check(self.power_range_dbm[0])
        try:
            with self._instrument.tone(frequency_hz):
                yield
        except BaseException:
            self._interlock.disconnect()  # the VNA may be dead, with its source still on
            raise
        self._interlock.rf_dbm = None

    def set_power(self, dbm: float) -> float:
        self._check(dbm)
        return self._instrument.set_power(dbm)

    def reflection(self) -> NDArray[np.complex128]:
        return self._instrument.reflection()

    def _check(self, dbm: float) -> None:
        interlock, ratings = self._interlock, self._interlock.ratings
        if interlock.clamped:
            interlock.require("from the VNA", "dBm", (dbm,), -np.inf, ratings.rf_clamped_dbm)
        else:
            interlock.require("without the SMU's clamp", "dBm", (dbm,), -np.inf, ratings.rf_dbm)
        interlock.rf_dbm = dbm


class GuardedOven(_Guard[Oven]):
    def running(self, celsius: float) -> AbstractContextManager[None]:
        self._check(celsius)
        return self._instrument.running(celsius)

    def set_point(self, celsius: float) -> None:
        self._check(celsius)
        self._instrument.set_point(celsius)

    def air_c(self) -> float:
        return self._instrument.air_c()

    def _check(self, celsius: float) -> None:
        ratings = self._interlock.ratings
        self._interlock.require("in the oven", "°C", (celsius,), ratings.low_c, ratings.high_c)
