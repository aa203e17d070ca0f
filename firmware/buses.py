"""SPI, I²C and plain pins, on GPIOs that the host has named as spare. Unused, they are inputs."""

import machine
import pinout
from machine import Pin
from protocol import Refused

MAX_TRANSFER_BYTES = 32
MIN_HZ = 1000
MAX_HZ = 500_000  # at its full speed, MicroPython's SoftSPI ignores the phase
STRETCH_US = 50_000  # the longest that an I²C device may hold the clock
ENODEV, ETIMEDOUT = 19, 110  # MicroPython's numbers, whatever the port


def no_faster(rate_hz: int) -> int:
    """The clock's half period is a whole number of microseconds, and SoftI2C rounds it down."""
    return MAX_HZ // -(-MAX_HZ // rate_hz)


def released(gpio: int) -> Pin:
    return Pin(gpio, Pin.IN, Pin.PULL_DOWN)


class Buses:
    def __init__(self) -> None:
        self.spare = 0  # bit n is GPIO n
        self._held: dict[int, str] = {}  # by GPIO: "spi", "i2c" or "pin"
        self._cs = -1
        for gpio in pinout.FREE:
            released(gpio)

    def any_on(self) -> bool:
        return bool(self._held)

    def start_spi(self, sck: int, mosi: int, miso: int, cs: int, rate_hz: int, mode: int) -> None:
        self._hold("spi", sck, mosi, miso, cs)
        self._cs = cs
        self._select = Pin(cs, Pin.OUT, value=1)  # first, so that the chip ignores the rest
        self._spi = machine.SoftSPI(
            baudrate=no_faster(rate_hz),
            polarity=mode >> 1,
            phase=mode & 1,
            sck=Pin(sck, Pin.OUT, value=mode >> 1),
            mosi=Pin(mosi, Pin.OUT, value=0),
            miso=released(miso),
        )

    def spi(self, sent: bytes) -> bytes:
        self._require("spi")
        received = bytearray(len(sent))
        self._select.value(0)
        self._spi.write_readinto(sent, received)
        self._select.value(1)
        return bytes(received)

    def start_i2c(self, scl: int, sda: int, rate_hz: int) -> None:
        self._hold("i2c", scl, sda)
        self._scl, self._sda = released(scl), released(sda)
        self._i2c = machine.SoftI2C(
            self._scl, self._sda, freq=no_faster(rate_hz), timeout=STRETCH_US
        )

    def i2c(self, address: int, sent: bytes, count: int) -> bytes:
        """Writes, and then reads after a repeated start. Either part may be empty."""
        self._require("i2c")
        for name, line in ("scl", self._scl), ("sda", self._sda):
            if not line.value():  # a low SDA would acknowledge everything, and read as zeros
                raise Refused("low " + name)
        try:
            if sent or not count:
                acknowledged = self._i2c.writeto(address, sent, not count)
                if acknowledged < len(sent):
                    if count:
                        self._i2c.stop()
                    raise Refused(f"nack {acknowledged + 1}")
            return self._i2c.readfrom(address, count) if count else b""
        except OSError as error:
            if error.args[0] not in (ENODEV, ETIMEDOUT):
                raise
            reason = "nack 0" if error.args[0] == ENODEV else "stretch"
        raise Refused(reason)

    def drive(self, gpio: int, level: int) -> None:
        self._hold("pin", gpio)
        Pin(gpio, Pin.OUT, value=level)

    def read(self, gpio: int) -> int:
        """A pin that is driven stays so, and reads as it is."""
        self._check("pin", gpio)
        return Pin(gpio).value()

    def let_go(self, gpio: int) -> None:
        self._check("pin", gpio)
        released(gpio)
        self._held.pop(gpio, None)

    def release(self, use: str = "") -> None:
        """The pins of one use, or all. A chip select goes last, so no edge clocks the chip."""
        gpios = [gpio for gpio in self._held if use in ("", self._held[gpio])]
        for gpio in sorted(gpios, key=lambda gpio: gpio == self._cs):
            released(gpio)
            del self._held[gpio]

    def _check(self, use: str, gpio: int) -> None:
        if not self.spare >> gpio & 1 or self._held.get(gpio, use) != use:
            raise Refused("pin")

    def _hold(self, use: str, *gpios: int) -> None:
        for gpio in gpios:
            self._check(use, gpio)
        if len(set(gpios)) < len(gpios):
            raise Refused("pin")
        for gpio in gpios:
            self._held[gpio] = use

    def _require(self, use: str) -> None:
        if use not in self._held.values():
            raise Refused("closed")
