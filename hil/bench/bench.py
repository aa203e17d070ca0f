"""The bench as a procedure sees it: instruments by role, routes, the reader and the clock."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, cast

from hil.bench.calibration_file import CalibrationFile
from hil.bench.chip_file import VNA_POWER, ChipFile
from hil.bench.condition import conditions_of
from hil.bench.connect import Attached, by_hand, switch_off
from hil.bench.guards import GuardedGenerator, GuardedOven, GuardedSmu, GuardedSupply, GuardedVna
from hil.bench.interlock import Interlock
from hil.bench.metered_supply import MeteredSupply
from hil.bench.needs import AMMETER, unmet
from hil.bench.path import Path
from hil.bench.radio import Radio
from hil.bench.reader import Reader
from hil.bench.schema import suggestion
from hil.bench.watched import WatchedDmm, WatchedScope
from hil.errors import BenchError, InputError, log
from hil.results.conditions import Conditions
from hil_instruments.errors import InstrumentError
from hil_instruments.registry import find_role
from hil_instruments.roles import Ammeter, Dmm, Generator, Instrument, Oven, Scope, Smu, Supply, Vna

RELAY_SETTLING_S = 0.02


class Bench:
    """The `bench` fixture. Each instrument is the attribute that has the name of its role."""

    def __init__(self, attached: Attached, chip_file: ChipFile) -> None:
        self.file = attached.file
        self.chip_file = chip_file
        self.accuracy = self.file.rated_accuracy(attached.instruments)
        self.fixture = self.file.fixture
        self.routes = self.file.routes_of(chip_file)
        self.calibration = CalibrationFile()  # of the fixture
        self.clock = attached.clock
        self.operator = attached.operator
        self.socket = 0  # the one that routes lead to
        self.conditions: Conditions = {}  # of a sweep, as far as they reach the running test
        self.absent: dict[str, str] = {}  # why a role that the bench has cannot be used
        self.last_route: str | None = None
        # By each scope channel in use, whether its last capture could be that of a broken lead.
        self.blank_channels: dict[int, bool] = {}
        self._attached = attached
        self._interlock = Interlock(chip_file.ratings, self._disconnect)
        self._instruments = dict(attached.instruments)
        for name in self._instruments:
            if not find_role(name) and (name in vars(self) or hasattr(Bench, name)):
                raise InputError(f"{self.file.path}: bench.{name} is taken; choose another name")
        meter = self._instruments.get("dmm")
        # Whether `smu` is really the supply, with the multimeter in series.
        self.supply_as_smu = (
            not self.has("smu") and self.has("supply") and isinstance(meter, Ammeter)
        )
        if self.supply_as_smu:
            supply = cast(Supply, self.unguarded("supply"))
            self._instruments["smu"] = MeteredSupply(supply, cast(Ammeter, meter), self.clock.sleep)
            self.accuracy = self.accuracy.with_supply_as_smu()
        # This gets each route's name before a die is connected to it, and raises to refuse it.
        self.prove: Callable[[str], None] = lambda name: None
        self.rtd_seen: Callable[[float], None] = lambda celsius: None  # for a display

    @property
    def generator(self) -> Generator:
        return GuardedGenerator(cast(Generator, self.unguarded("generator")), self._interlock)

    @property
    def scope(self) -> Scope:
        return cast(Scope, WatchedScope(cast(Scope, self.unguarded("scope")), self.blank_channels))

    @property
    def vna(self) -> Vna:
        return GuardedVna(cast(Vna, self.unguarded("vna")), self._interlock)

    @property
    def smu(self) -> Smu:
        smu = cast(Smu, self.unguarded("smu"))
        return GuardedSmu(smu, self._interlock, self.clock.sleep, self.accuracy.smu)

    @property
    def supply(self) -> Supply:
        supply, beside_smu = cast(Supply, self.unguarded("supply")), self.file.has("smu")
        return GuardedSupply(supply, self._interlock, beside_smu)

    @property
    def dmm(self) -> Dmm:
        return cast(Dmm, WatchedDmm(cast(Dmm, self.unguarded("dmm")), self.rtd_seen))

    @property
    def oven(self) -> Oven:
        return GuardedOven(cast(Oven, self.unguarded("oven")), self._interlock)

    @property
    def reader(self) -> Reader:
        return cast(Reader, self.unguarded("reader"))

    @property
    def sdr(self) -> Radio:
        return cast(Radio, self.unguarded("sdr"))

    if not TYPE_CHECKING:  # or a type checker would accept every misspelt attribute

        def __getattr__(self, name: str) -> Instrument:
            """The instrument in a user's own role, or PyMeasure's object under its name."""
            if not name.startswith("_") and find_role(name):
                return self.unguarded(name)
            if name in vars(self).get("_instruments", ()):
                return self._instruments[name].device
            raise AttributeError(f"the bench has no role or attribute {name}")

    def unguarded(self, role: str) -> Instrument:
        """An instrument without the check against ratings: for when no chip is connected."""
        if role in self.absent:
            raise BenchError(self.absent[role])
        if role not in self._instruments:
            raise BenchError(f"{self.lacks([role])}; add one to {self.file.path}")
        return self._instruments[role]

    def borrow(self, role: str, instrument: Instrument) -> None:
        """An instrument that outlasts this connection, and that `make_safe` leaves alone."""
        self._instruments[role] = instrument
        self.absent.pop(role, None)

    def has(self, role: str) -> bool:
        return role in self._instruments

    def by_hand(self, role: str) -> bool:
        """Whether the operator is asked for each of this instrument's settings and readings."""
        return by_hand(self._instruments.get(role))

    @property
    def offered(self) -> set[str]:
        """The roles that instruments fill, with what `hil.bench.needs` asks of them."""
        extras = {
            VNA_POWER: self.has("vna") and self.vna.power_range_dbm is not None,
            AMMETER: isinstance(self._instruments.get("dmm"), Ammeter),
        }
        wires = self.file.reader.offered if self.file.reader and self.has("reader") else ()
        return {*self._attached.instruments, *filter(extras.get, extras), *wires}

    def lacks(self, needs: Iterable[str]) -> str | None:
        """Why this bench cannot meet the needs of a group, if it cannot."""
        vna = f"the vna ({self.vna.identity.model})" if self.has("vna") else "the vna"
        return "; ".join(unmet(needs, self.offered, vna)) or None

    @property
    def switched(self) -> bool:
        """Whether routes are made by the reader's relays rather than by hand."""
        return self.fixture.relays and self.has("reader")

    @property
    def idle(self) -> bool:
        """Whether no route is connected and no source is on, so that a loop-back disturbs none."""
        return self._interlock.idle

    def forget_use(self) -> None:
        """A new test begins, whose verdict rests only on what it uses itself."""
        self.last_route = None
        self.blank_channels.clear()

    @contextmanager
    def route(self, name: str) -> Iterator[Path]:
        """Connect the die in `socket` as the chip file's route of this name says."""
        if name not in self.routes:
            raise InputError(f"the chip file has no route {name}; {suggestion(name, self.routes)}")
        if self._interlock.route:
            raise InputError(f"route {self.last_route} is still connected; leave its block first")
        route = self.routes[name]
        self._interlock.attenuators_unproved = can_loop_back(self) and not self.has("scope")
        self._interlock.admit(name, route)
        self.last_route = name
        self.prove(name)
        log.info("route %s, socket %d", name, self.socket + 1)
        with undone_by(self._leave_route):
            if not self.switched and self._interlock.plugged is not route:
                self.operator.connect(name, route.wiring)
                self._interlock.plugged = route
                self.rest_reader()
            if self.switched:
                self.reader.relays(route.mask)
            if self.has("reader"):
                self.reader.socket(self.socket)
            self._interlock.route = route
            self.clock.sleep(RELAY_SETTLING_S)
            yield Path(self, route, name)

    @contextmanager
    def carrier(self, frequency_hz: float) -> Iterator[None]:
        """Power the chip through its coil."""
        with ExitStack() as stack:
            if self.has("carrier"):
                source = cast(Generator, self.unguarded("carrier"))
                known = conditions_of(self.chip_file)
                swept = (float(it) for name, it in self.conditions.items() if known[name].carrier)
                vpp = next(swept, self.fixture.carrier_vpp)
                stack.enter_context(source.sine(frequency_hz, vpp))
            log.info("carrier: on at %g Hz", frequency_hz)
            stack.enter_context(undone_by(lambda: self.reader.carrier(False)))
            self.reader.carrier(True)
            yield

    def select(self, socket: int) -> None:
        """Moves the connected route to another socket. Every source must be off."""
        if self._interlock.sourcing:  # what was proved of one die does not hold for the next
            raise InputError("a source is on; leave its block before you select another socket")
        if socket != self.socket:
            self.reader.socket(socket)
            self.socket = socket
            self.clock.sleep(RELAY_SETTLING_S)

    def rest_reader(self) -> None:
        """Switches the reader off, and clears a watchdog trip from a wait for the operator."""
        if self.has("reader"):
            self.reader.make_safe()

    def make_safe(self) -> list[str]:
        """Switch everything off. Goes on past a dead instrument, and returns what failed."""
        failures = switch_off(self._attached.instruments)
        for role in self._attached.instruments.keys() - failures.keys():
            self._interlock.confirm_off(role)
        if self.supply_as_smu and "supply" not in failures:
            self._interlock.confirm_off("smu")
        return list(failures.values())

    def _leave_route(self) -> None:
        self._interlock.leave_route()
        self._disconnect()

    def _disconnect(self) -> None:
        if self.has("reader"):
            self.reader.socket(None)
        if self.switched:
            self.reader.relays(0)


def every_socket(bench: Bench) -> range:
    """Counted from 1. It is the reader that selects one."""
    return range(1, (bench.fixture.sockets if bench.has("reader") else 1) + 1)


def can_loop_back(bench: Bench) -> bool:
    return bench.switched and bench.fixture.loop_back and bench.chip_file.loop_back is not None


@contextmanager
def undone_by(undo: Callable[[], None]) -> Iterator[None]:
    """Undo on every way out. A failure to undo never hides the failure that came first."""
    try:
        yield
    except BaseException:
        with suppress(BenchError, InstrumentError):
            undo()
        raise
    undo()
