"""What is connected and switched on, and whether the chip survives the next step."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field

from hil.bench.chip_file import Ratings
from hil.bench.clamp import Clamp
from hil.bench.wiring import Route
from hil.errors import BenchError, ChipError, log
from hil_instruments.errors import InstrumentError
from hil_instruments.link import SettingsLost
from hil_instruments.roles import Instrument, SmuReading, Vna

Check = Callable[[Route | None], None]  # raises if an output would exceed the ratings on this route
AT_RISK = "The die may have been overstressed"


class BeyondRatings(BenchError):
    """A stimulus was refused. Nothing was sent."""


class ClampUnproved(BeyondRatings, ChipError):
    """The SMU does not see the die's rectifier. An open lead and a dead die look alike here."""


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
    attenuators_unproved: bool = False  # the loop-back has no scope to prove them with
    route: Route | None = None
    plugged: Route | None = None  # a route that was wired by hand stays wired after its block
    clamp: Clamp | None = None  # while the SMU is on
    vna: Vna | None = None  # that `rf_dbm` comes from
    rf_dbm: float | None = None  # None only once the VNA is known to be off
    _sources: list[_Source] = field(default_factory=list)

    @property
    def needs_clamp(self) -> bool:
        return self.rf_dbm is not None and self.rf_dbm > self.ratings.rf_dbm

    @property
    def idle(self) -> bool:
        return self.route is None and all(source.abandoned for source in self._sources)

    @property
    def sourcing(self) -> bool:
        return bool(self._sources)

    def leave_route(self) -> None:
        """The next route may lead to another die, for which no proof holds."""
        self.route = None
        if self.clamp:
            self.clamp.proved_a = None

    def check(self, check: Check) -> None:
        """Against whatever is connected now."""
        check(self.route)
        if self.plugged and not self.route:
            check(self.plugged)

    @contextmanager
    def holding(
        self,
        role: str,
        instrument: Instrument,
        check: Check,
        output: AbstractContextManager[None],
        setting: str,
    ) -> Iterator[None]:
        """Switches an output on, and keeps its check for every route that follows."""
        self.check(check)
        log.info("%s: %s", role, setting)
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

    def prove_clamp(self) -> None:
        """Before the RF first goes above the unclamped rating."""
        assert self.clamp is not None
        pad, safe_dbm = (self.route and self.route.smu) or "", self.ratings.rf_dbm
        if self._lower_rf():
            proved = self.clamp.prove(self.ratings.of(pad).high)
            seen = f"the SMU gets no current from {pad} at {safe_dbm:g} dBm"
        else:
            proved = not self.needs_clamp and self.clamp.prove_without_rf()
            seen = f"{pad} takes no current from the SMU"
        if not proved:
            raise ClampUnproved(
                f"refused RF above {safe_dbm:g} dBm: {seen}, so the clamp may not be connected"
            )

    def check_clamp(self) -> SmuReading | None:
        """Reads the SMU if the die depends on it. Unless the clamp holds, the RF drops at once."""
        clamp, vna, dbm = self.clamp, self.vna, self.rf_dbm
        if not (self.needs_clamp and self.route and clamp and vna and dbm is not None):
            return None
        try:
            reading = clamp.smu.read()
            if not clamp.holds(reading.amps):
                self.prove_clamp()  # a whole clamp also carries no current as rectifying sets in
                self.set_rf(dbm)
                clamp.settle()
                reading = clamp.smu.read()
        except BaseException as error:
            clamp.proved_a = None
            self._drop_rf()
            if isinstance(error, ClampUnproved):
                raise BenchError(
                    f"the clamp on {self.route.smu} was lost at {dbm:g} dBm, so the RF was "
                    "dropped; check the leads of the SMU and the VNA, and the socket. "
                    f"{AT_RISK}"
                ) from None
            if isinstance(error, SettingsLost):
                raise SettingsLost(f"{error} {AT_RISK}") from None
            raise
        return reading

    def set_rf(self, dbm: float) -> float:
        """Until the VNA confirms, it may be at either level."""
        assert self.vna is not None
        self.rf_dbm = dbm if self.rf_dbm is None else max(dbm, self.rf_dbm)
        taken_dbm = self.vna.set_power(dbm)
        self.rf_dbm = dbm
        return taken_dbm

    def _lower_rf(self) -> bool:
        """To the most that is safe unclamped, if the source has such a level."""
        levels_dbm = self.vna and self.vna.power_range_dbm
        if not levels_dbm or levels_dbm[0] > self.ratings.rf_dbm:
            return False
        self.set_rf(self.ratings.rf_dbm)
        return True

    def _drop_rf(self) -> None:
        with suppress(InstrumentError):
            if not self.needs_clamp or self._lower_rf():
                return
        self.disconnect()

    def require(
        self, what: str, unit: str, levels: tuple[float, ...], low: float, high: float
    ) -> None:
        for level in levels:
            if not low <= level <= high:
                raise BeyondRatings(
                    f"refused {level:.4g} {unit} {what}: the chip is rated from {low:g} to "
                    f"{high:g} {unit}; change the stimulus, or `ratings` in the chip file"
                )
