"""A SCPI instrument: a table of headers, settings with reset values, and an error queue.

A class declares its commands in the manual's notation, with `#` for a numeric suffix:

    frequency_hz = per_channel("[:SOURce#]:FREQuency", Number(1e-6, 30e6, 1e3, "HZ"))

    @command(":SYSTem:BEEPer", Number(...))
    def _beep(self, hz: float) -> None: ...

A method takes the suffixes, then the arguments. Where it has a setting's header it overrides
that half of the setting.
"""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, ClassVar, Literal, TypeVar, cast

from hil.virtual.instruments import syntax
from hil.virtual.instruments.device import REPLY_BYTES, Emulator
from hil.virtual.instruments.kinds import Choice, Count, Kind, Number, OutOfRange
from hil.virtual.instruments.syntax import ERRORS, Argument, ScpiError

T = TypeVar("T")
Reply = str | bytes | float | None
Method = TypeVar("Method", bound=Callable[..., Reply])

QUEUE_LENGTH = 20
LIMIT = Choice("MINimum|MAXimum|DEFault")


@dataclass(frozen=True)
class _Setting:
    header: str
    kind: Kind[Any]

    def entries(self, name: str) -> Iterator[tuple[str, "_Entry"]]:
        kind, indexed = self.kind, "#" in self.header

        def write(device: "ScpiDevice", *given: Any) -> None:
            if indexed:
                getattr(device, name)[given[0]] = given[1]
            else:
                setattr(device, name, given[0])

        def read(device: "ScpiDevice", *given: Any) -> Reply:
            if len(given) > indexed:
                return kind.show(kind.parse(given[-1]))
            return kind.show(getattr(device, name)[given[0]] if indexed else getattr(device, name))

        limits = (LIMIT,) if isinstance(kind, Number | Count) else ()
        yield self.header, _Entry(write, (kind,), 1, 1)
        yield self.header + "?", _Entry(read, limits, 0, len(limits))


@dataclass(frozen=True)
class _Entry:
    run: Callable[..., Reply]
    kinds: tuple[Kind[Any] | None, ...]  # the last serves any further arguments
    least: int
    most: float


def setting(header: str, kind: Kind[T]) -> T:
    return cast(T, _Setting(header, kind))


def per_channel(header: str, kind: Kind[T]) -> dict[int, T]:
    return cast(dict[int, T], _Setting(header, kind))


def command(header: str, *kinds: Kind[Any] | None) -> Callable[[Method], Method]:
    """The method's signature says which arguments are optional. A kind of None is not parsed."""

    def mark(method: Method) -> Method:
        parameters = list(inspect.signature(method).parameters.values())[1 + header.count("#") :]
        named = [each for each in parameters if each.kind is not each.VAR_POSITIONAL]
        least = sum(each.default is each.empty for each in named)
        most = len(named) if named == parameters else float("inf")
        vars(method).setdefault("headers", []).append((header, kinds or (None,), least, most))
        return method

    return mark


class ScpiDevice(Emulator):
    IDENTITY: ClassVar[str]
    CHANNELS: ClassVar[int] = 1  # the highest suffix
    OUT_OF_RANGE: ClassVar[Literal["refuse", "clamp", "clamp silently"]] = "refuse"
    INTEGER: ClassVar[str] = "+d"
    REAL: ClassVar[str] = "+.8E"
    # Stored, but without effect on any reading.
    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {}
    # What a last user may also have sent, beyond the settings that the class declares.
    LAST_USE: ClassVar[tuple[str, ...]] = ()

    def last_use(self) -> list[str]:
        messages = [
            f"{_spelt(each.header, n)} {self.pick(*each.kind.examples())}"
            for each in _settings(type(self)).values()
            for n in range(1, (self.CHANNELS if "#" in each.header else 1) + 1)
        ]
        return messages + [message for message in self.LAST_USE if self.pick(False, True)]

    def power_cycle(self) -> None:
        self.errors: list[tuple[int, str]] = []
        self.events = 0x80  # the standard event register: power on
        self.reset()
        self.apply()

    def reset(self) -> None:
        for name, each in _settings(type(self)).items():
            by_channel = dict.fromkeys(range(1, self.CHANNELS + 1), each.kind.default)
            setattr(self, name, by_channel if "#" in each.header else each.kind.default)

    def apply(self) -> None:
        """Bring the terminals in line with the settings. It follows every command but a query."""

    def report(self, code: int, text: str = "") -> None:
        self.events |= {1: 0x20, 2: 0x10, 4: 0x04}.get(-code // 100, 0x08)
        if len(self.errors) < QUEUE_LENGTH:
            self.errors.append((code, text or ERRORS[code]))
        else:
            self.errors[-1] = (-350, ERRORS[-350])

    def read(self, kind: Kind[T], argument: Argument) -> T:
        try:
            return kind.parse(argument)
        except OutOfRange as excess:
            if self.OUT_OF_RANGE == "refuse":
                raise
            if self.OUT_OF_RANGE == "clamp":
                self.report(excess.code)
            return cast(T, excess.nearest)

    def show(self, *values: str | float) -> str:
        return ",".join(
            format(each, self.INTEGER if isinstance(each, int) else self.REAL)
            if not isinstance(each, str)
            else each
            for each in values
        )

    def message_end(self, data: bytearray) -> int:
        return syntax.message_end(data)

    def overrun(self) -> None:
        self.report(-363)

    def respond(self, message: bytes) -> bytes:
        replies = bytearray()
        try:
            for header, arguments in syntax.units(message):
                reply = self.execute(header, arguments)
                if reply is not None:
                    reply = (
                        reply if isinstance(reply, bytes) else self.show(reply).encode("latin-1")
                    )
                    replies += reply + b";"
                if len(replies) > REPLY_BYTES:
                    replies.clear()
                    raise ScpiError(-430)
        except ScpiError as error:
            self.report(error.code, error.text)
        return bytes(replies[:-1] + b"\n") if replies else b""

    def execute(self, header: str, arguments: list[Argument]) -> Reply:
        entry, suffixes = _find(type(self), header[:200])
        if not entry.least <= len(arguments) <= entry.most:
            raise ScpiError(-109 if len(arguments) < entry.least else -108)
        try:
            values = []
            for index, argument in enumerate(arguments):
                kind = entry.kinds[min(index, len(entry.kinds) - 1)]
                values.append(self.read(kind, argument) if kind else argument)
            return entry.run(self, *suffixes, *values)
        except ScpiError as error:
            if -200 < error.code <= -100:  # a command error ends the message; others do not
                raise
            self.report(error.code, error.text)
            return None
        finally:
            if header[-1] != "?":
                self.apply()

    @command("*IDN?")
    def _identity(self) -> str:
        return self.IDENTITY


class StandardDevice(ScpiDevice):
    """With the common commands of IEEE 488.2. Work is done when its command returns."""

    INERT_SETTINGS: ClassVar[Mapping[str, Kind[Any]]] = {
        "*ESE": Count(0, 255, 0),
        "*SRE": Count(0, 255, 0),
    }

    @command("*RST")
    def _reset(self) -> None:
        self.reset()

    @command("*CLS")
    def _clear_status(self) -> None:
        self.errors.clear()
        self.events = 0

    @command("*WAI")
    @command(":STATus:PRESet")
    def _nothing_to_do(self) -> None:
        pass

    @command("*OPC")
    def _mark_complete(self) -> None:
        self.events |= 1

    @command("*OPC?")
    def _complete(self) -> str:
        return "1"

    @command("*TST?")
    @command("*OPT?")
    def _self_test_or_options(self) -> str:
        return "0"

    @command("*ESR?")
    def _take_events(self) -> int:
        events, self.events = self.events, 0
        return events

    @command("*STB?")
    def _status_byte(self) -> int:
        status = 0x04 * bool(self.errors) | 0x20 * bool(self.events & getattr(self, "*ESE"))
        return status | 0x40 * bool(status & getattr(self, "*SRE"))

    @command(":SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        code, text = self.errors.pop(0) if self.errors else (0, "No error")
        return self.show(code, f'"{text}"')


def _spelt(notation: str, suffix: int) -> str:
    return re.sub(r"[][]", "", notation).replace("#", str(suffix))


@cache
def _settings(device: type[ScpiDevice]) -> dict[str, _Setting]:
    found: dict[str, _Setting] = {}
    for each in reversed(device.__mro__):
        inert = vars(each).get("INERT_SETTINGS", {})
        found |= {header: _Setting(header, kind) for header, kind in inert.items()}
        found |= {name: it for name, it in vars(each).items() if isinstance(it, _Setting)}
    return found


@cache
def _table(device: type[ScpiDevice]) -> list[tuple[re.Pattern[str], _Entry]]:
    entries: dict[str, _Entry] = {}
    for name, each in _settings(device).items():
        entries.update(each.entries(name))
    for base in reversed(device.__mro__):
        for member in vars(base).values():
            for method in member if isinstance(member, tuple) else (member,):
                for header, *signature in getattr(method, "headers", ()):
                    entries[header] = _Entry(method, *signature)
    return [(re.compile(syntax.pattern(header)), entry) for header, entry in entries.items()]


@lru_cache(maxsize=4096)
def _find(device: type[ScpiDevice], header: str) -> tuple[_Entry, tuple[int, ...]]:
    for pattern, entry in _table(device):
        if found := pattern.fullmatch(header):
            suffixes = tuple(int(digits or 1) for digits in found.groups())
            if not all(1 <= suffix <= device.CHANNELS for suffix in suffixes):
                raise ScpiError(-114)
            return entry, suffixes
    raise ScpiError(-113)
