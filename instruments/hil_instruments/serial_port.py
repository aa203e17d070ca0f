"""A serial port as a `Transport`: `COM3`, `/dev/ttyACM0` or `socket://127.0.0.1:50259`."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

POLL_S = 0.05  # fixed, because pyserial reconfigures the port whenever its timeout is set
WRITE_TIMEOUT_S = 2.0
CHUNK_BYTES = 65536


class SerialTransport:
    def __init__(self, port: str) -> None:
        self._name = port
        self._port: serial.SerialBase | None = None
        self._socket: socket.socket | None = None
        self._buffer = bytearray()

    def open(self) -> None:
        self.close()
        with _as_os_error():
            # Not 1200 baud, which sends a Pico to its boot loader.
            self._port = serial.serial_for_url(
                self._name, 115200, timeout=POLL_S, write_timeout=WRITE_TIMEOUT_S, exclusive=True
            )
        if self._name.lower().startswith("socket://"):
            # pyserial's handler cannot say how much is waiting, and sleeps 0.3 s when it closes.
            self._socket = vars(self._port)["_socket"]
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        port, connection = self._port, self._socket
        self._port = self._socket = None
        self._buffer.clear()
        with suppress(OSError):  # the device may be gone already
            if port and connection:
                port.is_open = False
                connection.close()
            elif port:
                port.close()

    def write(self, data: bytes) -> None:
        with _as_os_error():
            self._opened().write(data)

    def read_until(self, terminator: bytes, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while (found := self._buffer.find(terminator)) < 0:
            self._receive(deadline)
        return self._take(found + len(terminator))

    def read_exact(self, count: int, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while len(self._buffer) < count:
            self._receive(deadline)
        return self._take(count)

    def _opened(self) -> serial.SerialBase:
        if self._port is None:
            raise OSError(f"{self._name} is not open")
        return self._port

    def _take(self, count: int) -> bytes:
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def _receive(self, deadline: float) -> None:
        port = self._opened()
        left_s = deadline - time.monotonic()
        if left_s <= 0:
            raise TimeoutError("timed out")
        if self._socket is None:
            with _as_os_error():
                self._buffer += port.read(max(1, getattr(port, "in_waiting", 0)))
            return
        self._socket.settimeout(left_s)
        data = self._socket.recv(CHUNK_BYTES)
        if not data:
            raise ConnectionResetError("the connection was closed")
        self._buffer += data


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except serial.SerialTimeoutException as error:
        raise TimeoutError(str(error)) from None
    except OSError:
        raise
    except Exception as error:  # a mistyped URL, or termios on a port that has just gone
        raise OSError(str(error)) from error
