"""The board's GPIOs, wired to the fixture as the firmware's manual draws them."""

from hil.virtual.terminals import ReaderPins

GATE = 0
FLAG = 2
DATA = 3
FIRST_RELAY, RELAY_MASK = 6, 0x3FF
FIRST_ADDRESS, ADDRESS_MASK = 16, 0x3F
SOCKET_ENABLE = 22


class Wires:
    def __init__(self, pins: ReaderPins) -> None:
        self.pins = pins
        self.levels = 0  # bit n is GPIO n
        self.carrier = False
        self._mask = 0
        self._socket: int | None = None

    def drive(self, gpio: int, high: int) -> None:
        self.levels = self.levels | 1 << gpio if high else self.levels & ~(1 << gpio)

    def read(self, gpio: int) -> int:
        return int(self.pins.flag()) if gpio == FLAG else self.levels >> gpio & 1

    def settle(self) -> None:
        """Pass on what has changed. Pins written with no wait between them change together."""
        levels = self.levels
        carrier = bool(levels >> GATE & 1)
        mask = levels >> FIRST_RELAY & RELAY_MASK
        socket = levels >> FIRST_ADDRESS & ADDRESS_MASK if levels >> SOCKET_ENABLE & 1 else None
        if carrier != self.carrier:
            self.carrier = carrier
            self.pins.set_carrier(carrier)
        if socket != self._socket:
            self._socket = socket
            self.pins.select_socket(socket)
        if mask != self._mask:
            self._mask = mask
            self.pins.set_relays(mask)
