"""The sources that procedures use. Stimulus beyond the chip's ratings is refused, and not sent."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from hil.bench.chip_file import Ratings
from hil.bench.wiring import Drive, Route
from hil.errors import BenchError
from hil_instruments.roles import Generator, Identity, Instrument, Oven, Smu, SmuReading, Vna

T = TypeVar("T", bound=Instrument)
Check = Callable[[Route | None], None]  # raises if an output would exceed the ratings on this route
ANY_PAD = "a signal pad"


class BeyondRatings(BenchError):
    """A stimulus was refused. Nothing was sent."""


@dataclass(eq=False)
class _Source:
    """An output that is on, or may be."""

    role: str
    instrument: Instrument
    check: Check
    abandoned: bool = False  # its block ended in an exception, so it may have stayed on


@dataclass
class Interlock:
    """What is connected and switched on, as far as the chip's safety depends on it."""

    ratings: Ratings
    disconnect: Callable[[], None]  # opens every connection between the chip and the instruments
    route: Route | None = None
    plugged: Route | None = None  # a route that was wired by hand stays wired after its block
    smu_on: bool = False
    rf_dbm: float | None = None  # None only once the VNA is known to be off
    _sources: list[_Source] = field(default_factory=list)

    def check(self, check: Check) -> None:
        """Against whatever is connected now."""
        check(self.route)
        if self.plugged and not self.route:
            check(self.plugged)

    @contextmanager
    def holding(
        self, role: str, instrument: Instrument, check: Check, output: AbstractContextManager[None]
    ) -> Iterator[None]:
        """Switches an output on, and keeps its check for every route that follows."""
        self.check(check)
        self._sources.append(source := _Source(role, instrument, check))
        try:
            with output:
                yield
        except BaseException:
            source.abandoned = True
            raise
        self._sources.remove(source)

    def admit(self, name: str, route: Route) -> None:
        """Refuses a route through which an output that is still on would exceed the ratings."""
        for source in list(self._sources):
            try:
                source.check(route)
            except BeyondRatings as error:
                if not source.abandoned:
                    raise BeyondRatings(
                        f"route {name} was not connected, as the {source.role} is still on; leave "
                        f"its `with` block first.\n{error}"
                    ) from None
                source.instrument.make_safe()
                self.confirm_off(source.role)

    def confirm_off(self, role: str) -> None:
        self._sources = [s for s in self._sources if not (s.abandoned and s.role == role)]
        if role == "vna":
            self.rf_dbm = None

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
        check = self._checked(channel, offset_v, vpp / 2, frequency_hz)
        output = self._instrument.sine(frequency_hz, vpp, offset_v=offset_v, channel=channel)
        return self._holding(check, output)

    def dc(self, volts: float, *, channel: int = 1) -> AbstractContextManager[None]:
        check = self._checked(channel, volts, 0.0)
        return self._holding(check, self._instrument.dc(volts, channel=channel))

    def arbitrary(
        self, volts: NDArray[np.float64], rate_hz: float, *, channel: int = 1
    ) -> AbstractContextManager[None]:
        centre_v, peak_v = float(volts.max() + volts.min()) / 2, float(np.ptp(volts)) / 2
        check = self._checked(channel, centre_v, peak_v)
        return self._holding(check, self._instrument.arbitrary(volts, rate_hz, channel=channel))

    def align(self) -> None:
        self._instrument.align()

    def _checked(self, channel: int, offset_v: float, peak_v: float, hz: float = 0.0) -> Check:
        def check(route: Route | None) -> None:
            drives = (
                {p: d for p, d in route.drives.items() if d.channel == channel} if route else {}
            )
            # A channel that the route does not name may still be plugged into a pad.
            for pad, drive in (drives or {ANY_PAD: Drive()}).items():
                centre, peak = offset_v * drive.gain, peak_v * drive.gain_at(hz)
                rating = self._interlock.ratings.of(pad)
                levels = (centre - peak, centre + peak)
                self._interlock.require(f"on {pad}", rating.unit, levels, rating.low, rating.high)

        self._interlock.check(check)
        return check

    def _holding(
        self, check: Check, output: AbstractContextManager[None]
    ) -> AbstractContextManager[None]:
        return self._interlock.holding("generator", self._instrument, check, output)


class GuardedSmu(_Guard[Smu]):
    @contextmanager
    def voltage(self, volts: float, *, limit_a: float) -> Iterator[None]:
        interlock, smu = self._interlock, self._instrument

        def check(route: Route | None) -> None:
            pad = (route and route.smu) or ANY_PAD
            if not volts > 0:
                raise BeyondRatings(
                    f"refused {volts:g} V on {pad}: it would short or reverse a supply"
                )
            interlock.require(f"on {pad}", "V", (volts,), 0.0, interlock.ratings.of(pad).high)

        interlock.check(check)  # before the driver's own check, whose message helps less
        with interlock.holding("smu", smu, check, smu.voltage(volts, limit_a=limit_a)):
            interlock.smu_on = True
            try:
                yield
            finally:
                interlock.smu_on = False
                if interlock.rf_dbm is not None and interlock.rf_dbm > interlock.ratings.rf_dbm:
                    interlock.disconnect()  # or the RF power would outlast its clamp

    def read(self) -> SmuReading:
        return self._instrument.read()


class GuardedVna(_Guard[Vna]):
    @property
    def power_range_dbm(self) -> tuple[float, float] | None:
        return self._instrument.power_range_dbm

    @contextmanager
    def tone(self, frequency_hz: float) -> Iterator[None]:
        interlock, vna = self._interlock, self._instrument
        # A source without a calibrated level is assumed to give the most that is ever allowed.
        self._allow((self.power_range_dbm or (interlock.ratings.rf_clamped_dbm,))[0])

        def check(route: Route | None) -> None:
            if interlock.rf_dbm is not None:
                self._check(interlock.rf_dbm, route)

        try:
            with interlock.holding("vna", vna, check, vna.tone(frequency_hz)):
                yield
        except BaseException:
            interlock.disconnect()  # the VNA may be dead, with its source still on
            raise
        interlock.rf_dbm = None

    def set_power(self, dbm: float) -> float:
        self._allow(dbm)
        return self._instrument.set_power(dbm)

    def reflection(self) -> NDArray[np.complex128]:
        return self._instrument.reflection()

    def _allow(self, dbm: float) -> None:
        self._check(dbm, self._interlock.route)
        self._interlock.rf_dbm = dbm

    def _check(self, dbm: float, route: Route | None) -> None:
        interlock, ratings = self._interlock, self._interlock.ratings
        if interlock.smu_on and route and route.smu:
            interlock.require("from the VNA", "dBm", (dbm,), -np.inf, ratings.rf_clamped_dbm)
        else:
            interlock.require("without the SMU's clamp", "dBm", (dbm,), -np.inf, ratings.rf_dbm)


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
