"""Records all traffic of a run with its times, and plays it back without a bench.

The file is gzipped JSON, one event to a line: `[seconds, channel, kind, data]`. The first line
is a header that holds whatever else a replay needs.
"""

import base64
import gzip
import json
import threading
import time
import zlib
from collections import defaultdict, deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from hil import errors
from hil.errors import BenchError, InputError
from hil_instruments import errors as instrument_errors
from hil_instruments.clock import Clock
from hil_instruments.transport import Transport

FORMAT = 1
NAME = "transcript.jsonl.gz"
LONGEST_LINE = 1 << 27

T = TypeVar("T")
EXPECTED = (OSError, BenchError, instrument_errors.InstrumentError)
FAILURES: dict[str, type[Exception]] = {
    name: kind
    for name, kind in (vars(errors) | vars(instrument_errors)).items()
    if isinstance(kind, type) and issubclass(kind, EXPECTED)
} | {"OSError": OSError, "TimeoutError": TimeoutError}


class Tap:
    """Every exchange with the outside passes through `call`. This one keeps nothing."""

    failure: str | None = None  # why the transcript is incomplete

    def call(self, channel: str, kind: str, act: Callable[[], T], sent: bytes | None = None) -> T:
        """What `act` returns must be bytes, or fit in JSON."""
        return act()

    def begin(self, header: dict[str, Any]) -> None:
        """Starts the record, or starts it over when a bench gives way to the model."""

    def close(self) -> None: ...


class Recorder(Tap):
    """A transcript that can no longer be written ends there, and the run goes on without it."""

    def __init__(
        self, path: Path, header: dict[str, Any], make_room: Callable[[], object] = lambda: None
    ) -> None:
        self._path = path
        self._make_room = make_room
        self._header = header
        self._writing = threading.Lock()  # the reader's watchdog may be fed from another thread
        self._file: gzip.GzipFile | None = None

    def begin(self, header: dict[str, Any]) -> None:
        self.close()
        self._make_room()
        try:
            self._file = gzip.GzipFile(self._path, "wb", compresslevel=1)
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot write it ({error.strerror}); name another folder"
            ) from None
        self._start_s = time.monotonic()
        self._write({"format": FORMAT, "unix_time": time.time(), **self._header, **header})

    def call(self, channel: str, kind: str, act: Callable[[], T], sent: bytes | None = None) -> T:
        event = [round(time.monotonic() - self._start_s, 6), channel]
        try:
            result = act()
        except EXPECTED as error:
            name = next(k.__name__ for k in type(error).__mro__ if k.__name__ in FAILURES)
            self._write([*event, "error", [name, str(error)]])
            raise
        self._write([*event, kind, _pack(result if sent is None else sent)])
        return result

    def close(self) -> None:
        file, self._file = self._file, None
        try:
            if file:
                file.close()
        except OSError as error:
            self._note(error)

    def _write(self, line: object) -> None:
        try:
            with self._writing:
                if self._file:
                    self._file.write(json.dumps(line).encode() + b"\n")
        except OSError as error:  # a driver would take it for a broken connection
            self._note(error)
            self.close()

    def _note(self, error: OSError) -> None:
        self.failure = (
            f"{self._path} is incomplete ({error.strerror}), so this run cannot be replayed; "
            "make room on its disk"
        )


class Player(Tap):
    """Answers from a transcript. It never calls `act`, so it cannot touch a bench."""

    diverged = False  # it was asked for something that the transcript does not hold

    def __init__(self, path: Path) -> None:
        self._events: dict[str, deque[tuple[str, Any]]] = defaultdict(deque)
        try:
            with gzip.open(path) as file:
                lines = iter(lambda: file.readline(LONGEST_LINE), b"")
                self.header: dict[str, Any] = json.loads(next(lines))
                if self.header["format"] != FORMAT:
                    raise InputError(
                        f"{path}: it has format {self.header['format']}; upgrade pytest-hil"
                    )
                try:
                    for line in lines:
                        _, channel, kind, data = json.loads(line)
                        self._events[channel].append((kind, data))
                except EOFError:
                    pass  # the run was killed; its replay ends where it did
        except InputError:
            raise
        except (
            OSError,
            EOFError,
            ValueError,
            KeyError,
            TypeError,
            StopIteration,
            zlib.error,
        ) as error:
            raise InputError(f"{path}: not a transcript ({error}); name a run's folder") from None

    def call(self, channel: str, kind: str, act: Callable[[], T], sent: bytes | None = None) -> T:
        if not self._events[channel]:
            self.diverged = True
            raise BenchError(f"{channel}: the transcript ends here")
        found, data = self._events[channel].popleft()
        if found == "error":
            raise FAILURES.get(data[0], BenchError)(data[1])
        if found != kind or (sent is not None and data != _pack(sent)):
            self.diverged = True
            self._events[channel].clear()
            raise BenchError(
                f"{channel}: this release would {kind} {sent or ''!r:.80} where the transcript has "
                f"{found} {_unpack(data)!r:.80}; replay with pytest-hil {self.header['software']}"
            )
        return _unpack(data)  # type: ignore[no-any-return]


class TappedTransport:
    def __init__(
        self, channel: str, transport: Transport, tap: Tap, traffic: Callable[[str, bool], None]
    ) -> None:
        self._traffic = traffic
        self._channel = channel
        self._transport = transport
        self._tap = tap
        self.heard = False

    def open(self) -> None:
        self._tap.call(self._channel, "open", self._transport.open)

    def close(self) -> None:
        self._transport.close()

    def write(self, data: bytes) -> None:
        self._traffic(self._channel, True)
        self._tap.call(self._channel, "write", lambda: self._transport.write(data), data)

    def read_until(self, terminator: bytes, timeout_s: float) -> bytes:
        return self._read(lambda: self._transport.read_until(terminator, timeout_s))

    def read_exact(self, count: int, timeout_s: float) -> bytes:
        return self._read(lambda: self._transport.read_exact(count, timeout_s))

    def _read(self, read: Callable[[], bytes]) -> bytes:
        data = self._tap.call(self._channel, "read", read)
        self._traffic(self._channel, False)
        self.heard = True
        return data


class TappedClock:
    def __init__(self, clock: Clock, tap: Tap) -> None:
        self._clock = clock
        self._tap = tap

    def now(self) -> float:
        return self._tap.call("clock", "now", self._clock.now)

    def sleep(self, seconds: float) -> None:
        self._tap.call("clock", "sleep", lambda: self._clock.sleep(seconds))


def _pack(data: object) -> object:
    if not isinstance(data, bytes):
        return data
    return (
        {"text": data.decode()} if data.isascii() else {"base64": base64.b64encode(data).decode()}
    )


def _unpack(data: Any) -> Any:
    if isinstance(data, dict) and data.keys() == {"text"}:
        return data["text"].encode()
    if isinstance(data, dict) and data.keys() == {"base64"}:
        return base64.b64decode(data["base64"])
    return data
