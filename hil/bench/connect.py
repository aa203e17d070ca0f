"""From a bench file to connected instruments: all of them, or an error that names the rest."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from hil.bench.bench_file import BenchFile, InstrumentEntry, ReaderEntry
from hil.bench.bench_file import Service as ServiceEntry
from hil.bench.operator import Operator, OperatorLine
from hil.bench.radio import Radio
from hil.bench.reader import Reader, find_port
from hil.bench.services import KeepAliveClock, ServedClock, Service
from hil.bench.transcript import Tap, TappedClock, TappedTransport
from hil.errors import BenchError
from hil_instruments import drivers
from hil_instruments.clock import Clock, WallClock
from hil_instruments.errors import InstrumentError, NotInstalled
from hil_instruments.line import SERIAL_PORT, Line
from hil_instruments.registry import Role, find_role
from hil_instruments.roles import VIRTUAL_SERIAL, Instrument
from hil_instruments.serial_port import USB_LINE, SerialTransport
from hil_instruments.transport import Transport
from hil_instruments.visa import VisaTransport

LocalSleep = Callable[[float], float] | None  # see `ServedClock`


class NothingAnswers(BenchError):
    """The only failure after which the model may stand in."""


@dataclass(frozen=True)
class Attached:
    file: BenchFile
    instruments: dict[str, Instrument]  # by role, with the reader
    clock: Clock
    operator: Operator

    @property
    def simulated(self) -> bool:
        return any(i.identity.serial == VIRTUAL_SERIAL for i in self.instruments.values())


def by_hand(instrument: object) -> bool:
    return bool(getattr(instrument, "by_hand", False))


def switch_off(instruments: Mapping[str, Instrument]) -> dict[str, str]:
    """Goes on past a dead instrument, and returns what failed, by role."""
    failures = {}
    for role in sorted(
        instruments, key=lambda name: (find_role(name) or Role(name)).shutdown_order
    ):
        try:
            instruments[role].make_safe()
        except Exception as error:
            failures[role] = f"{error}; switch the {role} off by hand"
    return failures


def transport_to(address: str, visa_library: str = "@py", line: Line | None = None) -> Transport:
    if SERIAL_PORT.match(address):
        return SerialTransport(address, line or USB_LINE)
    return VisaTransport(address, visa_library, line=line)


@contextmanager
def attach(file: BenchFile, tap: Tap, local_sleep: LocalSleep = None) -> Iterator[Attached]:
    """Connects and proves each identity. If all answer, it changes no setting."""
    with ExitStack() as stack:
        connector = Connector(file, tap, stack, local_sleep)
        instruments, failures = connector.connect_all()
        if failures and all(map(by_hand, instruments.values())) and not connector.heard:
            raise NothingAnswers(
                "\n".join([f"nothing in {file.path} answers:", *failures.values()])
            )
        if failures:
            # A killed run may have left them on.
            switch_off({role: it for role, it in instruments.items() if not by_hand(it)})
            heading = f"the bench in {file.path} is incomplete, without {', '.join(failures)}:"
            raise BenchError("\n".join([heading, *failures.values()]))
        yield connector.attached(instruments)


class Connector:
    def __init__(
        self, file: BenchFile, tap: Tap, stack: ExitStack, local_sleep: LocalSleep = None
    ) -> None:
        tap.begin(file.snapshot())
        self._file, self._tap, self._stack = file, tap, stack
        self._transports: list[TappedTransport] = []
        served = (
            ServedClock(self._service("clock", file.clock), local_sleep) if file.clock else None
        )
        self._traffic = served.traffic if served else lambda channel, sent: None
        self._untapped: Clock = served or WallClock()
        self._plain = TappedClock(self._untapped, tap)
        self._clock = KeepAliveClock(self._plain)
        handler = self._service("handler", file.handler) if file.handler else None
        self._operator = Operator(handler, tap)

    @property
    def heard(self) -> bool:
        """Whether anything sent a reply, even a wrong one."""
        return any(transport.heard for transport in self._transports)

    def connect_all(self) -> tuple[dict[str, Instrument], dict[str, str]]:
        """What answered, and why the rest did not, both by role."""
        instruments: dict[str, Instrument] = {}
        failures = {}
        entries: dict[str, InstrumentEntry | ReaderEntry] = dict(self._file.instruments)
        if self._file.reader:
            entries["reader"] = self._file.reader
        for role, entry in entries.items():
            try:
                if isinstance(entry, ReaderEntry):
                    instruments[role] = self._reader(entry)
                else:
                    instruments[role] = self._instrument(role, entry)
                self._stack.callback(instruments[role].close)
            except NotInstalled as error:  # the model must not stand in for this
                raise BenchError(str(error)) from None
            except (InstrumentError, BenchError) as error:
                failures[role] = str(error)
        return instruments, failures

    def attached(self, instruments: dict[str, Instrument]) -> Attached:
        file = self._file
        real = [
            role
            for role, it in instruments.items()
            if it.identity.serial != VIRTUAL_SERIAL and not by_hand(it)
        ]
        if file.clock and real:
            raise BenchError(
                f"{file.path}: clock: a virtual clock would skip the waits of the real "
                f"{', '.join(real)}; remove it"
            )
        if isinstance(reader := instruments.get("reader"), Reader):
            self._clock.keep_alive = self._operator.keep_alive = reader.keep_alive
        return Attached(file, instruments, self._clock, self._operator)

    def _instrument(self, role: str, entry: InstrumentEntry) -> Instrument:
        library = self._file.visa_library
        if role == "sdr":
            transport = transport_to(entry.address, library)
            link = entry.address, TappedTransport(role, transport, Tap(), self._traffic)
            return Radio(entry.driver, link, entry.options, self._untapped, self._tap)
        line, options = drivers.split_options(role, entry.driver, entry.address, entry.options)
        if entry.address:
            transport = self._tapped(role, transport_to(entry.address, library, line))
        else:
            transport = OperatorLine(self._operator)
        where = ", ".join(map(str, filter(None, (entry.address or "by hand", line))))
        label = f"{role} ({where})"
        return drivers.connect(
            role, entry.driver, transport, self._clock, label=label, options=options
        )

    def _reader(self, entry: ReaderEntry) -> Reader:
        port = self._tap.call("reader", "find", find_port) if entry.port == "auto" else entry.port
        return Reader(
            self._tapped("reader", SerialTransport(port)),
            self._plain,
            label=f"reader ({port})",
            carrier_source=entry.carrier,
            watchdog_s=entry.watchdog_s,
            timeout_s=entry.timeout_s,
            pinout=entry,
            notify=self._operator.tell,
        )

    def _tapped(self, role: str, transport: Transport) -> Transport:
        self._transports.append(TappedTransport(role, transport, self._tap, self._traffic))
        return self._transports[-1]

    def _service(self, name: str, entry: ServiceEntry) -> Service:
        service = Service(SerialTransport(entry.address), f"{name} ({entry.address})")
        self._stack.callback(service.close)
        return service
