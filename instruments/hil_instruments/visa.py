"""A transport to any VISA address: raw socket, VXI-11, HiSLIP, USB, GPIB or serial."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

OPEN_TIMEOUT_S = 2.0
WRITE_TIMEOUT_S = 10.0
RECEIVE_BYTES = 1 << 18
LONGEST_LINE_BYTES = 1 << 22


class VisaTransport:
    """`library` is "@py" for PyVISA-py, "@ivi" for a vendor's VISA, or the path of one."""

    def __init__(self, address: str, library: str = "@py", *, baud_rate: int = 9600) -> None:
        self._address = address
        self._library = library
        self._baud_rate = baud_rate
        self._resource: Any = None
        self._socket: socket.socket | None = None
        self._received = bytearray()

    def open(self) -> None:
        import pyvisa

        self.close()
        try:
            with _as_os_errors():
                # Never closed here: PyVISA shares one manager, and its sessions, per library.
                manager = pyvisa.ResourceManager(self._library)
                self._resource = manager.open_resource(
                    self._address, open_timeout=round(OPEN_TIMEOUT_S * 1e3)
                )
                self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        resource, self._resource, self._socket = self._resource, None, None
        self._received.clear()
        if resource is not None:
            with suppress(OSError), _as_os_errors():
                resource.close()

    def write(self, data: bytes) -> None:
        with _as_os_errors():
            if self._socket:
                self._socket.settimeout(WRITE_TIMEOUT_S)
                self._socket.sendall(data)
            else:
                self._session(WRITE_TIMEOUT_S).write_raw(data)

    def read_until(self, terminator: bytes, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while (end := self._received.find(terminator)) < 0:
            if len(self._received) > LONGEST_LINE_BYTES:
                raise OSError("the reply has no end")
            self._receive(RECEIVE_BYTES, chr(terminator[-1]), deadline)
        return self._take(end + len(terminator))

    def read_exact(self, count: int, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while len(self._received) < count:
            self._receive(count - len(self._received), None, deadline)
        return self._take(count)

    def _prepare(self) -> None:
        from pyvisa.constants import BufferOperation
        from pyvisa.resources import SerialInstrument, TCPIPSocket

        resource = self._session(OPEN_TIMEOUT_S)
        if isinstance(resource, TCPIPSocket):
            self._socket = _socket_of(resource)
            if self._socket:
                # PyVISA-py reports a refused connection as open, and leaves Nagle's delay on.
                if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                    raise OSError(code, "nothing accepts connections there")
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return
        if isinstance(resource, SerialInstrument):
            resource.baud_rate = self._baud_rate
        # Unlike a new socket, these may still hold an old reply. Not every back end can drop it.
        with suppress(OSError), _as_os_errors():
            if isinstance(resource, SerialInstrument):
                resource.flush(BufferOperation.discard_read_buffer)
            else:
                resource.clear()

    def _session(self, timeout_s: float) -> Any:
        if self._resource is None:
            raise ConnectionError("the connection is closed")
        self._resource.timeout = max(1, round(timeout_s * 1e3))
        return self._resource

    def _receive(self, count: int, last: str | None, deadline: float) -> None:
        left_s = deadline - time.monotonic()
        if left_s <= 0:
            raise TimeoutError("timed out")
        with _as_os_errors():
            if self._socket:
                self._socket.settimeout(left_s)
                if not (data := self._socket.recv(RECEIVE_BYTES)):
                    raise ConnectionResetError("the instrument closed the connection")
            else:
                resource = self._session(left_s)
                resource.read_termination = last  # off for blocks, or each 0x0A ends a read
                data = resource.read_bytes(count, break_on_termchar=last is not None)
        self._received += data

    def _take(self, count: int) -> bytes:
        data = bytes(self._received[:count])
        del self._received[:count]
        return data


def _socket_of(resource: Any) -> socket.socket | None:
    """PyVISA-py's own socket, which is not public API; None with any other back end.

    Bytes go through it directly, because PyVISA-py spins until the timeout once the peer has
    closed, and waits for ever to write to a peer that has stopped reading.
    """
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    interface = getattr(session, "interface", None)
    return interface if isinstance(interface, socket.socket) else None


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise
    except Exception as error:  # the back ends raise ValueError and even bare Exception
        from pyvisa.constants import StatusCode

        timed_out = getattr(error, "error_code", None) == StatusCode.error_timeout
        raise (TimeoutError if timed_out else OSError)(str(error)) from error
