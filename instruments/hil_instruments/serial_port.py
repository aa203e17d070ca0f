"""A serial port as a `Transport`: `COM3`, `/dev/ttyACM0` or `socket://127.0.0.1:50259`."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from hil_instruments.line import Line
from hil_instruments.transport import BufferedReads

POLL_S = 0.05  # fixed, because pyserial reconfigures the port whenever its timeout is set
WRITE_TIMEOUT_S = 2.0
CHUNK_BYTES = 65536
USB_LINE = Line(baud_rate=115200)  # not 1200 baud, which sends a Pico to its boot loader


class SerialTransport(BufferedReads):
    def __init__(self, port: str, line: Line = USB_LINE) -> None:
        super().__init__()
        self._name = port
        self._line = line
        self._port: serial.SerialBase | None = None
        self._socket: socket.socket | None = None

    def open(self) -> None:
        self.close()
        line = self._line
        with _as_os_error():
            self._port = serial.serial_for_url(
                self._name,
                line.baud_rate,
                line.data_bits,
                line.parity,
                line.stop_bits,
                xonxoff=line.flow_control == "xon-xoff",
                rtscts=line.flow_control == "rts-cts",
                dsrdtr=line.flow_control == "dtr-dsr",
                timeout=POLL_S,
                write_timeout=WRITE_TIMEOUT_S,
                exclusive=True,
            )
        if self._name.lower().startswith("socket://"):
            # pyserial's handler cannot say how much is waiting, and sleeps 0.3 s when it closes.
            self._socket = vars(self._port)["_socket"]
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        port, connection = self._port, self._socket
        self._port = self._socket = None
        self._received.clear()
        with suppress(OSError):  # the device may be gone already
            if port and connection:
                port.is_open = False
                connection.close()
            elif port:
                port.close()

    def write(self, data: bytes) -> None:
        port, piece = self._opened(), self._line.baud_rate // 20  # what takes about half a second
        with _as_os_error():
            for start in range(0, len(data), piece):
                port.write(data[start : start + piece])

    def _opened(self) -> serial.SerialBase:
        if self._port is None:
            raise OSError(f"{self._name} is not open")
        return self._port

    def _receive(self, count: int, last: bytes | None, timeout_s: float) -> bytes:
        port = self._opened()
        if self._socket is None:
            with _as_os_error():
                return port.read(max(1, getattr(port, "in_waiting", 0)))
        self._socket.settimeout(timeout_s)
        if not (data := self._socket.recv(CHUNK_BYTES)):
            raise ConnectionResetError("the connection was closed")
        return data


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
