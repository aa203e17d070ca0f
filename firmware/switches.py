"""The fixture's relays and its socket selector. Both break before they make."""

import pinout
from machine import Pin
from protocol import Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from timebase import Time

TRAVEL_US = 10_000  # assumed: signal relays take 3 to 5 ms to open or close, bounce included
MAX_MASK = (1 << len(pinout.RELAYS)) - 1
MAX_SOCKET = (1 << len(pinout.SOCKET_ADDRESS)) - 1


class Lines:
    """Outputs that hold a number, least significant bit first. A spare GPIO is left an input."""

    def __init__(self, gpios: "tuple[int, ...]", spare: int) -> None:
        self._pins = []
        self._missing = 0
        for bit, gpio in enumerate(gpios):
            if spare >> gpio & 1:
                Pin(gpio, Pin.IN, Pin.PULL_DOWN)
                self._missing |= 1 << bit
            else:
                self._pins.append((bit, Pin(gpio, Pin.OUT, value=0)))

    def check(self, bits: int) -> None:
        if bits & self._missing:
            raise Refused("pin")

    def drive(self, bits: int) -> None:
        for bit, pin in self._pins:
            pin.value(bits >> bit & 1)


class Switches:
    def __init__(self, time: "Time") -> None:
        self._time = time
        self._enable = Pin(pinout.SOCKET_ENABLE, Pin.OUT, value=0)
        self.leave(pinout.TRADABLE)  # until the host says otherwise, a chip may be driving them
        self._mask = 0
        self._socket: int | None = None

    def leave(self, spare: int) -> None:
        """Drive every relay and address line low, except the GPIOs in this mask."""
        self._address = Lines(pinout.SOCKET_ADDRESS, spare)
        self._relays = Lines(pinout.RELAYS, spare)

    def any_closed(self) -> bool:
        return self._mask != 0 or self._socket is not None

    def set_relays(self, mask: int) -> None:
        self._relays.check(mask)
        for step in (self._mask & mask, mask):
            if step != self._mask:
                self._relays.drive(step)
                self._mask = step
                self.settle()

    def select(self, socket: "int | None") -> None:
        self._address.check(socket or 0)
        if socket == self._socket:
            return
        if self._socket is not None:
            self._enable.value(0)
            self.settle()
        self._socket = socket
        if socket is not None:
            self._address.drive(socket)
            self._enable.value(1)
            self.settle()

    def release(self) -> None:
        """Open everything at once. Call `settle` before closing anything again."""
        self._enable.value(0)
        self._relays.drive(0)
        self._mask = 0
        self._socket = None

    def settle(self) -> None:
        self._time.sleep_us(TRAVEL_US)
