"""The fixture's relays and its socket selector. Both break before they make."""

import pinout
from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from timebase import Time

TRAVEL_US = 10_000  # assumed: signal relays take 3 to 5 ms to open or close, bounce included
MAX_MASK = (1 << len(pinout.RELAYS)) - 1
MAX_SOCKET = (1 << len(pinout.SOCKET_ADDRESS)) - 1


def drive(pins: "list[Pin]", bits: int) -> None:
    for pin in pins:
        pin.value(bits & 1)
        bits >>= 1


class Switches:
    def __init__(self, time: "Time") -> None:
        self._time = time
        self._enable = Pin(pinout.SOCKET_ENABLE, Pin.OUT, value=0)
        self._address = [Pin(gpio, Pin.OUT, value=0) for gpio in pinout.SOCKET_ADDRESS]
        self._relays = [Pin(gpio, Pin.OUT, value=0) for gpio in pinout.RELAYS]
        self._mask = 0
        self._socket: int | None = None

    def any_closed(self) -> bool:
        return self._mask != 0 or self._socket is not None

    def set_relays(self, mask: int) -> None:
        for step in (self._mask & mask, mask):
            if step != self._mask:
                drive(self._relays, step)
                self._mask = step
                self.settle()

    def select(self, socket: "int | None") -> None:
        if socket == self._socket:
            return
        if self._socket is not None:
            self._enable.value(0)
            self.settle()
        self._socket = socket
        if socket is not None:
            drive(self._address, socket)
            self._enable.value(1)
            self.settle()

    def release(self) -> None:
        """Open everything at once. Call `settle` before closing anything again."""
        self._enable.value(0)
        drive(self._relays, 0)
        self._mask = 0
        self._socket = None

    def settle(self) -> None:
        self._time.sleep_us(TRAVEL_US)
