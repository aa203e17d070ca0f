"""The sources that procedures use. Stimulus beyond the chip's ratings is refused, and not sent."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from hil.bench.accuracy import SmuAccuracy
from hil.bench.clamp import RESERVOIR_F, Clamp
from hil.bench.interlock import BeyondRatings as BeyondRatings
from hil.bench.interlock import Check, Interlock
from hil.bench.metered_supply import MeteredSupply
from hil.bench.needs import NO_SINK
from hil.bench.wiring import Drive, Route
from hil.errors import BenchError, ChipError, log
from hil_instruments.errors import Compliance
from hil_instruments.roles import (
    Generator,
    Identity,
    Instrument,
    Oven,
    Smu,
    SmuReading,
    Supply,
    Vna,
)

T = TypeVar("T", bound=Instrument)
ANY_PAD = "a signal pad"
OFFSETS = 1.5  # of a range's offset: what an open lead may read, with its noise
UNPROVED_ATTENUATOR = (
    "refused a level that would exceed the rating of {} if its attenuator were missing, which "
    "the loop-back cannot rule out without a scope; add a scope, or check the attenuator yourself "
    "and set `fixture.loop_back: false` in the bench file"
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
        setting = f"{frequency_hz:g} Hz, {vpp:g} Vpp around {offset_v:g} V, on channel {channel}"
        return self._holding(check, output, setting)

    def dc(self, volts: float, *, channel: int = 1) -> AbstractContextManager[None]:
        check = self._checked(channel, volts, 0.0)
        output = self._instrument.dc(volts, channel=channel)
        return self._holding(check, output, f"{volts:g} V, on channel {channel}")

    def arbitrary(
        self, volts: NDArray[np.float64], rate_hz: float, *, channel: int = 1
    ) -> AbstractContextManager[None]:
        centre_v, peak_v = float(volts.max() + volts.min()) / 2, float(np.ptp(volts)) / 2
        check = self._checked(channel, centre_v, peak_v)
        output = self._instrument.arbitrary(volts, rate_hz, channel=channel)
        setting = (
            f"{len(volts)} samples at {rate_hz:g} Hz, {2 * peak_v:g} Vpp, on channel {channel}"
        )
        return self._holding(check, output, setting)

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
                if drive.attenuates and self._interlock.attenuators_unproved:
                    low, high = (level / drive.gain for level in levels)
                    if low < rating.low or high > rating.high:
                        raise BeyondRatings(UNPROVED_ATTENUATOR.format(pad))

        self._interlock.check(check)
        return check

    def _holding(
        self, check: Check, output: AbstractContextManager[None], setting: str
    ) -> AbstractContextManager[None]:
        return self._interlock.holding("generator", self._instrument, check, output, setting)


class GuardedSmu(_Guard[Smu]):
    def __init__(
        self,
        smu: Smu,
        interlock: Interlock,
        sleep: Callable[[float], object],
        accuracy: SmuAccuracy,
    ) -> None:
        super().__init__(smu, interlock)
        self._sleep = sleep
        self._accuracy = accuracy

    @contextmanager
    def voltage(self, volts: float, *, limit_a: float) -> Iterator[None]:
        interlock, smu = self._interlock, self._instrument

        def check(route: Route | None) -> None:
            if route and route.vna and isinstance(smu, MeteredSupply):
                raise BeyondRatings(
                    f"refused to clamp {route.smu}: the bench has no smu, and {NO_SINK}"
                )
            _check_supply(interlock, (route and route.smu) or ANY_PAD, volts)

        interlock.check(check)  # before the driver's own check, whose message helps less
        reservoir_f = interlock.route.reservoir_f if interlock.route else 0.0
        clamp = Clamp(smu, volts, limit_a, self._sleep, reservoir_f)
        if isinstance(smu, MeteredSupply):
            smu.reservoir_f = max(reservoir_f, RESERVOIR_F)
        with interlock.holding(
            "smu", smu, check, clamp.held(), f"{volts:g} V, up to {limit_a:g} A"
        ):
            interlock.clamp = clamp
            try:
                if self._supplied and not isinstance(smu, MeteredSupply):
                    clamp.settle()
                yield
                if self._supplied and not clamp.limited:
                    self.read()  # what was measured counts only if the die had its supply
            finally:
                interlock.clamp = None
                if interlock.needs_clamp:
                    interlock.disconnect()  # or the RF power would outlast its clamp

    def read(self) -> SmuReading:
        try:
            reading = self._interlock.check_clamp() or self._instrument.read()
        except Compliance:
            if clamp := self._interlock.clamp:
                clamp.limited = True
            raise
        if (route := self._supplied) and route.contact_a:
            blind_a = OFFSETS * self._accuracy.offset_a(reading.range_a)
            if abs(reading.amps) < route.contact_a:
                raise ChipError(
                    f"{route.smu} takes less than {route.contact_a:g} A, as if it were not "
                    "connected; if it should, lower the route's `contact_a`"
                )
            if abs(reading.amps) < blind_a:
                raise BenchError(
                    f"{route.smu} takes less than {blind_a:.2g} A, which this meter cannot tell "
                    "from an open lead; use one with a lower range, or set the route's "
                    "`contact_a` to 0"
                )
        return reading

    @property
    def _supplied(self) -> Route | None:
        """The route, if the SMU is its supply. A clamp may rightly carry no current."""
        route = self._interlock.route
        return route if route and route.smu and not route.vna else None


class GuardedSupply(_Guard[Supply]):
    """It is on the route's `smu` pad. Beside an SMU it may be on any: the highest rating holds."""

    def __init__(self, supply: Supply, interlock: Interlock, beside_smu: bool) -> None:
        super().__init__(supply, interlock)
        self._beside_smu = beside_smu

    @property
    def least_limit_a(self) -> float:
        return self._instrument.least_limit_a

    def voltage(self, volts: float, *, limit_a: float) -> AbstractContextManager[None]:
        interlock, supply = self._interlock, self._instrument
        highest_v = {pad: it.high for pad, it in interlock.ratings.pads.items() if it.unit == "V"}

        def check(route: Route | None) -> None:
            if self._beside_smu:
                pad = max(highest_v, key=highest_v.__getitem__, default=ANY_PAD)
            else:
                pad = (route and route.smu) or ANY_PAD
            _check_supply(interlock, pad, volts)

        interlock.check(check)
        output = supply.voltage(volts, limit_a=limit_a)
        return interlock.holding(
            "supply", supply, check, output, f"{volts:g} V, up to {limit_a:g} A"
        )

    def volts(self) -> float:
        return self._instrument.volts()


def _check_supply(interlock: Interlock, pad: str, volts: float) -> None:
    if not volts > 0:
        raise BeyondRatings(f"refused {volts:g} V on {pad}: it would short or reverse a supply")
    interlock.require(f"on {pad}", "V", (volts,), 0.0, interlock.ratings.of(pad).high)


class GuardedVna(_Guard[Vna]):
    @property
    def power_range_dbm(self) -> tuple[float, float] | None:
        return self._instrument.power_range_dbm

    @contextmanager
    def tone(self, frequency_hz: float) -> Iterator[None]:
        interlock, vna = self._interlock, self._instrument
        # A source without a calibrated level is assumed to give the most that is ever allowed.
        dbm = (self.power_range_dbm or (interlock.ratings.rf_clamped_dbm,))[0]
        self._allow(dbm)
        interlock.rf_dbm = dbm

        def check(route: Route | None) -> None:
            if interlock.rf_dbm is not None:
                proved = interlock.clamp and interlock.clamp.proved_a is not None
                self._check(interlock.rf_dbm, route if proved else None)

        try:
            with interlock.holding(
                "vna", vna, check, vna.tone(frequency_hz), f"{frequency_hz:g} Hz"
            ):
                yield
        except BaseException:
            interlock.disconnect()  # the VNA may be dead, with its source still on
            raise
        interlock.rf_dbm = None

    def set_power(self, dbm: float) -> float:
        self._allow(dbm)
        return self._interlock.set_rf(dbm)

    def reflection(self) -> NDArray[np.complex128]:
        readings = self._instrument.reflection()
        self._interlock.check_clamp()
        return readings

    def _allow(self, dbm: float) -> None:
        interlock = self._interlock
        interlock.vna = self._instrument
        self._check(dbm, interlock.route)
        if dbm <= interlock.ratings.rf_dbm:
            return
        if not interlock.needs_clamp:
            interlock.prove_clamp()
        elif dbm > (interlock.rf_dbm or 0.0):
            interlock.check_clamp()

    def _check(self, dbm: float, route: Route | None) -> None:
        interlock, ratings = self._interlock, self._interlock.ratings
        if not (interlock.clamp and route and route.smu):
            interlock.require("without the SMU's clamp", "dBm", (dbm,), -np.inf, ratings.rf_dbm)
            return
        interlock.require("from the VNA", "dBm", (dbm,), -np.inf, ratings.rf_clamped_dbm)
        # Beyond its limit the SMU lets go, and the pad rises until it takes all the power.
        needed_a = 1e-3 * 10 ** (dbm / 10) / ratings.of(route.smu).high
        if dbm > ratings.rf_dbm and interlock.clamp.limit_a < needed_a:
            raise BeyondRatings(
                f"refused {dbm:.4g} dBm: the clamp may have to sink {needed_a:.2g} A; "
                "raise the SMU's `limit_a`"
            )


class GuardedOven(_Guard[Oven]):
    def running(self, celsius: float) -> AbstractContextManager[None]:
        self._check(celsius)
        log.info("oven: %g °C", celsius)
        return self._instrument.running(celsius)

    def set_point(self, celsius: float) -> None:
        self._check(celsius)
        log.info("oven: %g °C", celsius)
        self._instrument.set_point(celsius)

    def air_c(self) -> float:
        return self._instrument.air_c()

    def _check(self, celsius: float) -> None:
        ratings = self._interlock.ratings
        self._interlock.require("in the oven", "°C", (celsius,), ratings.low_c, ratings.high_c)
