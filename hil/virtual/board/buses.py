"""What MicroPython's SoftSPI and SoftI2C do on the wires, worked out a transfer at a time."""

from collections.abc import Callable

from hil.virtual.board.wires import Wires
from hil.virtual.digital import Digital

NO_DEVICE, TIMED_OUT = 19, 110  # MicroPython's error numbers


class Buses:
    """`settings` are the arguments that the bus was made with, with GPIO numbers for pins."""

    def __init__(self, wires: Wires, sleep_us: Callable[[float], None]) -> None:
        self._wires = wires
        self._sleep_us = sleep_us

    def spi(self, settings: dict[str, int], sent: bytes) -> bytes:
        self._sleep_us(8e6 * len(sent) / settings["baudrate"])
        digital = self._reached("spi", settings, "sck", "mosi", "miso")
        if not (digital and (pins := digital.pinout.spi)):
            return bytes(len(sent))
        if not (self._wires.outputs & ~self._wires.levels) >> pins.cs & 1:
            return bytes(len(sent))
        die, size = digital.die(), len(sent)
        slip = 2 * settings["polarity"] + settings["phase"] not in die.SPI_MODES
        answer = die.spi((int.from_bytes(sent) >> slip).to_bytes(size))
        digital.changed()
        return (int.from_bytes(answer[:size].ljust(size, b"\0")) >> slip).to_bytes(size)

    def i2c_write(self, settings: dict[str, int], address: int, data: bytes) -> int:
        digital = self._clocked(settings, len(data))
        if (acknowledged := digital.die().i2c_write(address, data)) is None:
            raise OSError(NO_DEVICE)
        digital.changed()
        return acknowledged

    def i2c_read(self, settings: dict[str, int], address: int, count: int) -> bytes:
        if (data := self._clocked(settings, count).die().i2c_read(address, count)) is None:
            raise OSError(NO_DEVICE)
        return data[:count].ljust(count, b"\xff")

    def _clocked(self, settings: dict[str, int], count: int) -> Digital:
        self._sleep_us(9e6 * (count + 1) / settings["freq"])
        if not (digital := self._reached("i2c", settings, "scl", "sda")):
            raise OSError(NO_DEVICE)
        stretch_us = digital.die().i2c_stretch_s() * 1e6
        self._sleep_us(min(stretch_us, settings["timeout"]))
        if stretch_us > settings["timeout"]:
            raise OSError(TIMED_OUT)
        return digital

    def _reached(self, bus: str, settings: dict[str, int], *signals: str) -> Digital | None:
        digital = self._wires.digital
        uses = digital.pinout.uses if digital else {}
        return digital if all(uses.get(settings[it]) == f"{bus}.{it}" for it in signals) else None
