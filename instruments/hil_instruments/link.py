"""Messages over a transport. A reply that is late or garbled is never left for the next query."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from hil_instruments.clock import Clock
from hil_instruments.errors import LinkError, NotInstalled
from hil_instruments.transport import Transport

T = TypeVar("T")

TIMEOUT_S = 5.0
RETRY_PAUSES_S = (0.0, 0.5)
FIRST_POLL_S = 0.002
SLOWEST_POLL_S = 0.25
BLOCK_PIECE_BYTES = 1 << 19  # some seconds on a slow link
OVERLOAD = 9e37  # SCPI sends 9.9E37 for infinity and 9.91E37 for not-a-number
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"


class SettingsLost(LinkError):
    """The instrument's settings changed, by a power cycle or from its front panel."""


class Link:
    """Opens on first use, and again after any exchange that did not end cleanly."""

    def __init__(self, transport: Transport, clock: Clock, label: str, timeout_s: float) -> None:
        self.label = label
        self.timeout_s = timeout_s
        self.command_end = b"\n"
        self.reply_end = b"\n"
        self.handshake: Callable[[], None] = lambda: None  # checks each new connection
        self._transport = transport
        self._clock = clock
        self._in_step = False

    def open(self) -> None:
        with self._exchange("the connection"):
            pass

    def close(self) -> None:
        self._in_step = False
        with suppress(OSError):
            self._transport.close()

    def write(self, message: str, payload: bytes = b"") -> None:
        """Send without waiting. Follow it with a query, to know that it was acted on."""
        with self._exchange(message):
            self._transport.write(message.encode("ascii") + payload + self.command_end)

    def query(self, message: str) -> str:
        with self._exchange(message):
            self._transport.write(message.encode("ascii") + self.command_end)
            return self._reply()

    def read(self) -> str:
        """One more reply to the last query."""
        with self._exchange("the last query"):
            return self._reply()

    def write_bytes(self, data: bytes) -> None:
        """With no terminator."""
        with self._exchange("a binary message"):
            self._transport.write(data)

    def read_bytes(self, count: int) -> bytes:
        pieces = []
        with self._exchange("the last query"):
            for start in range(0, count, BLOCK_PIECE_BYTES):
                if start:
                    self._clock.sleep(0)  # the bench's clock feeds the reader's watchdog
                piece = min(count - start, BLOCK_PIECE_BYTES)
                pieces.append(self._transport.read_exact(piece, self.timeout_s))
        return b"".join(pieces)

    def read_message(self) -> bytes:
        """A whole reply as it came, which may be a definite-length block."""
        with self._exchange("the last query"):
            data = self.read_bytes(1)
            if data == b"#" and (data := data + self.read_bytes(1))[1:] in b"123456789":
                if not (length := self.read_bytes(int(data[1:]))).isdigit():
                    raise self.garbled(data + length)
                data += length + self.read_bytes(int(length))
            elif data == self.reply_end:
                return data
            return data + self._transport.read_until(self.reply_end, self.timeout_s)

    def block(self, message: str, item_bytes: int = 1) -> bytes:
        """The payload of an IEEE 488.2 definite-length block."""
        with self._exchange(message):
            self._transport.write(message.encode("ascii") + self.command_end)
            header = self._transport.read_exact(2, self.timeout_s)
            if not re.fullmatch(rb"#[1-9]", header):
                raise self.garbled(header)
            length = self._transport.read_exact(int(header[1:]), self.timeout_s)
            if not length.isdigit() or int(length) == 0 or int(length) % item_bytes:
                raise self.garbled(header + length)
            payload = self.read_bytes(int(length))
            if rest := self._transport.read_until(self.reply_end, self.timeout_s).strip(b"\r\n"):
                raise self.garbled(rest)
            return payload

    def number(self, reply: str) -> float:
        if not re.fullmatch(NUMBER, reply.strip()) or math.isinf(float(reply)):
            raise self.garbled(reply)
        return float(reply)

    def numbers(self, reply: str, count: int) -> list[float]:
        fields = reply.split(",")
        if len(fields) != count:
            raise self.garbled(reply)
        return [self.number(field) for field in fields]

    def flag(self, reply: str) -> bool:
        word = reply.strip().upper()
        if word in ("ON", "OFF"):
            return word == "ON"
        if (value := self.number(word)) not in (0, 1):
            raise self.garbled(reply)
        return value == 1

    def garbled(self, reply: str | bytes) -> LinkError:
        """Close the connection, which drops any pending reply, and return the error to raise."""
        self.close()
        return LinkError(f"{self.label}: cannot make sense of the reply {reply!r:.80}")

    def retry(self, operation: Callable[[], T], repeatable: Callable[[], bool] = lambda: True) -> T:
        """Retry on a link error. The operation must send or check every setting that it needs."""
        for pause_s in RETRY_PAUSES_S:
            try:
                return operation()
            except LinkError:
                if not repeatable():
                    raise
            if pause_s:
                self._clock.sleep(pause_s)
        return operation()

    def poll(self, ready: Callable[[], bool], within_s: float) -> bool:
        """Poll at growing intervals until `ready`. False if the time runs out."""
        deadline = self._clock.now() + within_s
        pause_s = FIRST_POLL_S
        while not ready():
            if self._clock.now() >= deadline:
                return False
            self._clock.sleep(pause_s)
            pause_s = min(2 * pause_s, SLOWEST_POLL_S)
        return True

    def _reply(self) -> str:
        raw = self._transport.read_until(self.reply_end, self.timeout_s)
        return raw.removesuffix(self.reply_end).decode("ascii", "replace").strip()

    @contextmanager
    def _exchange(self, message: str) -> Iterator[None]:
        try:
            if not self._in_step:
                self._open()
            yield
        except TimeoutError as error:
            self.close()
            raise LinkError(
                f"{self.label}: no answer within {self.timeout_s:g} s to {message!r:.80}"
            ) from error
        except OSError as error:
            self.close()
            raise LinkError(f"{self.label}: lost the connection: {error}") from error
        except BaseException:  # Ctrl-C too leaves a reply on its way
            self.close()
            raise

    def _open(self) -> None:
        try:
            self._transport.open()
        except NotInstalled as error:
            raise NotInstalled(f"{self.label}: {error}") from None
        except OSError as error:
            raise LinkError(
                f"{self.label}: cannot connect: {error}; check its power, cable and address"
            ) from error
        self._in_step = True
        self.handshake()
