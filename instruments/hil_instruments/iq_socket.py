"""A radio behind a plain socket, which is how the virtual bench offers one.

Each request is a line. Its reply is a line that begins with OK, or with ERROR and a reason.

    *IDN?              maker,model,serial,firmware
    START centre rate  OK centre rate
    READ count         OK lost, then a definite-length block of SC16 Q11 and a line feed
    STOP               OK
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from hil_instruments.clock import Clock
from hil_instruments.errors import InstrumentError, LinkError, SettingError
from hil_instruments.roles import Identity
from hil_instruments.sdr import Samples, check_clipping
from hil_instruments.transport import Transport

FULL_SCALE = 2048
MAX_READ = 1 << 22  # samples in one reply
TIMEOUT_S = 10.0  # beyond the time that the samples themselves take


class IqSocket:
    """Opens the transport. It takes a clock as every driver does, but does not use it."""

    def __init__(self, transport: Transport, clock: Clock, *, label: str) -> None:
        self._transport, self._label = transport, label
        self._in_step = True
        try:
            with self._exchange():
                transport.open()
                transport.write(b"*IDN?\n")
                maker, model, serial, firmware = self._line(TIMEOUT_S).split(",")
        except LinkError:
            transport.close()
            raise
        self.identity = Identity(maker, model, serial, firmware)

    @contextmanager
    def receive(self, centre_hz: float, rate_hz: float) -> Iterator["_Stream"]:
        with self._exchange():
            centre_hz, rate_hz = map(float, self._ask(f"START {centre_hz:.17g} {rate_hz:.17g}"))
        try:
            yield _Stream(self, centre_hz, rate_hz)
        except BaseException:
            with suppress(InstrumentError):  # the first failure is the one to report
                self.make_safe()
            raise
        self.make_safe()

    def make_safe(self) -> None:
        with self._exchange():
            self._ask("STOP")

    def close(self) -> None:
        self._transport.close()

    def _read(self, count: int, rate_hz: float) -> Samples:
        with self._exchange():
            (lost,) = map(int, self._ask(f"READ {count}", TIMEOUT_S + count / rate_hz))
            size = str(4 * count)
            header = f"#{len(size)}{size}".encode()
            if (found := self._transport.read_exact(len(header), TIMEOUT_S)) != header:
                raise ValueError(f"{found!r} instead of {header!r}")
            data = self._transport.read_exact(4 * count + 1, TIMEOUT_S)
        codes = np.frombuffer(data, dtype="<i2", count=2 * count)
        check_clipping(codes, FULL_SCALE, self._label)
        values = np.multiply(codes, np.float32(1 / FULL_SCALE), dtype=np.float32)
        return Samples(values.view(np.complex64), lost)

    def _ask(self, request: str, timeout_s: float = TIMEOUT_S) -> list[str]:
        self._transport.write(f"{request}\n".encode())
        word, _, rest = self._line(timeout_s).partition(" ")
        if word == "ERROR":
            raise SettingError(f"{self._label}: {rest}")
        if word != "OK":
            raise ValueError(repr(word[:40]))
        return rest.split()

    def _line(self, timeout_s: float) -> str:
        return self._transport.read_until(b"\n", timeout_s).decode("ascii").strip()

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        """Guard one request and its reply. After an interrupted one, the next reconnects."""
        try:
            if not self._in_step:
                self._transport.close()
                self._transport.open()
            self._in_step = False
            yield
        except OSError as error:
            raise LinkError(f"{self._label}: no answer ({error}); check that it is up") from None
        except ValueError as error:
            raise LinkError(f"{self._label}: garbled reply ({error}); check the address") from None
        self._in_step = True


@dataclass(frozen=True)
class _Stream:
    _radio: IqSocket
    centre_hz: float
    rate_hz: float

    def read(self, count: int) -> Samples:
        return self._radio._read(min(count, MAX_READ), self.rate_hz)
