"""The board's GPIOs, wired to the fixture as the firmware's manual draws them."""

import math

from hil.virtual.digital import Digital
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
        self.digital: Digital | None = getattr(pins, "digital", None)
        self.levels = 0  # bit n is GPIO n
        self.outputs = 0
        self._spare = self.digital.pinout.spare_mask if self.digital else 0
        self.carrier = False
        self._mask = 0
        self._socket: int | None = None

    def drive(self, gpio: int, high: int) -> None:
        self.levels = self.levels | 1 << gpio if high else self.levels & ~(1 << gpio)

    def take(self, gpio: int, level: int | None) -> None:
        """None makes it an input."""
        self.outputs = self.outputs & ~(1 << gpio) | (level is not None) << gpio
        self.drive(gpio, level or 0)

    def release(self) -> None:
        """As a reset does."""
        self.levels = self.outputs = 0
        self.settle()

    def read(self, gpio: int) -> int:
        if gpio == FLAG:
            return int(self.pins.flag())
        if not self.digital or not (self._spare & ~self.outputs) >> gpio & 1:
            return self.levels >> gpio & 1
        use, die = self.digital.pinout.uses[gpio], self.digital.die()
        if use.startswith("pins."):
            return int(die.level(use.removeprefix("pins.")))
        return int(use == "i2c.sda" or (use == "i2c.scl" and die.i2c_stretch_s() < math.inf))

    def settle(self) -> None:
        """Pass on what has changed. Pins written with no wait between them change together."""
        levels = self.levels & ~self._spare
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
        if digital := self.digital:
            driven = {
                name: bool(self.levels >> gpio & 1)
                for name, gpio in digital.pinout.pins.items()
                if self.outputs >> gpio & 1
            }
            if driven != digital.driven:
                digital.driven = driven
                digital.changed()
