"""A transport to any VISA address: raw socket, VXI-11, HiSLIP, USB, GPIB or serial."""

import re
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from hil_instruments.errors import NotInstalled
from hil_instruments.line import Line
from hil_instruments.transport import BufferedReads

OPEN_TIMEOUT_S = 2.0
WRITE_TIMEOUT_S = 10.0
SOCKET_BYTES = 1 << 18
# VISA times a whole call, so a long reply is read in pieces that even a slow bus delivers soon.
PIECE_BYTES, SLOW_BYTES_PER_S = 1 << 15, 20e3
NEEDS_DRIVER = re.compile(r"install|No module named|No backend|library not found", re.IGNORECASE)
INSTALL = (
    "PyVISA-py cannot reach {bus} as it is installed. Run `pip install '.[usb]'` in the folder of "
    'pytest-hil{more}, or set `visa_library: "@ivi"` to use a vendor\'s VISA'
)
GPIB_DRIVER = " and install the adapter's own driver (NI-488.2 or linux-gpib)"


class VisaTransport(BufferedReads):
    """`library` is "@py" for PyVISA-py, "@ivi" for a vendor's VISA, or the path of one."""

    def __init__(self, address: str, library: str = "@py", *, line: Line | None = None) -> None:
        super().__init__()
        self._address = address
        self._library = library
        self._line = line or Line()
        self._resource: Any = None
        self._socket: socket.socket | None = None

    def open(self) -> None:
        self.close()
        by_rpc = re.match(r"TCPIP(?!.*::SOCKET$)", self._address, re.IGNORECASE)
        try:
            with _as_os_errors():
                self._resource = _in_time(self._opener()) if by_rpc else self._opener()()
                self._prepare()
        except BaseException as error:
            self.close()
            bus = re.match("USB|GPIB", self._address.upper())
            if bus and self._library == "@py" and NEEDS_DRIVER.search(str(error)):
                more = GPIB_DRIVER * (bus[0] == "GPIB")
                raise NotInstalled(INSTALL.format(bus=bus[0], more=more)) from None
            raise

    def close(self) -> None:
        resource, self._resource, self._socket = self._resource, None, None
        self._received.clear()
        if resource is not None:
            _close(resource)

    def write(self, data: bytes) -> None:
        with _as_os_errors():
            if self._socket:
                self._socket.settimeout(WRITE_TIMEOUT_S)
                unsent = memoryview(data)
                while unsent:  # `sendall` would time the whole message
                    unsent = unsent[self._socket.send(unsent) :]
            else:  # each call ends the message, so it cannot go in pieces
                self._session(WRITE_TIMEOUT_S + len(data) / SLOW_BYTES_PER_S).write_raw(data)

    def _opener(self) -> Callable[[], Any]:
        import pyvisa

        # Never closed here: PyVISA shares one manager, and its sessions, per library.
        manager = pyvisa.ResourceManager(self._library)
        timeout_ms = round(OPEN_TIMEOUT_S * 1e3)
        return lambda: manager.open_resource(self._address, open_timeout=timeout_ms)

    def _prepare(self) -> None:
        from pyvisa.constants import BufferOperation, ControlFlow, Parity, StopBits
        from pyvisa.resources import SerialInstrument, TCPIPSocket

        resource, line = self._session(OPEN_TIMEOUT_S), self._line
        if isinstance(resource, TCPIPSocket):
            self._socket = _socket_of(resource)
            if self._socket:
                # PyVISA-py reports a refused connection as open, and leaves Nagle's delay on.
                if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                    raise OSError(code, "nothing accepts connections there")
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return
        if isinstance(resource, SerialInstrument):
            resource.baud_rate, resource.data_bits = line.baud_rate, line.data_bits
            resource.parity = {"N": Parity.none, "E": Parity.even, "O": Parity.odd}[line.parity]
            resource.stop_bits = StopBits.two if line.stop_bits == 2 else StopBits.one
            resource.flow_control = ControlFlow[line.flow_control.replace("-", "_")]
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

    def _receive(self, count: int, last: bytes | None, timeout_s: float) -> bytes:
        with _as_os_errors():
            if self._socket:
                self._socket.settimeout(timeout_s)
                if not (data := self._socket.recv(SOCKET_BYTES)):
                    raise ConnectionResetError("the instrument closed the connection")
                return data
            resource = self._session(timeout_s)
            resource.read_termination = last and last.decode()  # or each 0x0A ends a block
            piece = max(getattr(resource, "bytes_in_buffer", PIECE_BYTES), 1)
            return bytes(resource.read_bytes(min(count, piece), break_on_termchar=bool(last)))


def _in_time(open_resource: Callable[[], Any]) -> Any:
    """PyVISA-py takes many times its timeout to give up on a dead VXI-11 address."""
    opened: Future[Any] = Future()

    def attempt() -> None:
        try:
            opened.set_result(open_resource())
        except Exception as error:
            opened.set_exception(error)

    threading.Thread(target=attempt, name="VISA open", daemon=True).start()
    try:
        return opened.result(OPEN_TIMEOUT_S)
    except TimeoutError:
        opened.add_done_callback(lambda late: None if late.exception() else _close(late.result()))
        raise TimeoutError(f"no answer within {OPEN_TIMEOUT_S:g} s") from None


def _close(resource: Any) -> None:
    with suppress(OSError), _as_os_errors():
        resource.close()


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
