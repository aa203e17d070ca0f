"""The GPIOs that a bench file gives to SPI, I²C and plain pins, and what they are taken from."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hil.bench.schema import Section

FREE = (26, 27, 28, 5)
RELAYS = tuple(range(6, 16))
SOCKET_LINES = tuple(range(16, 22))  # least significant first
BUSES = {"spi": "SPI", "i2c": "I²C"}
PIN = "pin-"  # as a group's need, before the name of a plain pin


def _numbered(given: object) -> object:
    return re.sub(r"^GP(IO)? ?", "", given, flags=re.I) if isinstance(given, str) else given


def _tradable(gpio: int) -> int:
    if gpio not in FREE + RELAYS + SOCKET_LINES:
        raise ValueError(
            f"GPIO {gpio} cannot be used; 5 and 26 to 28 are free, 6 to 15 are the relays, "
            "and 16 to 21 the socket's address"
        )
    return gpio


Gpio = Annotated[int, BeforeValidator(_numbered), AfterValidator(_tradable)]


class SpiPins(Section):
    sck: Gpio
    mosi: Gpio
    miso: Gpio
    cs: Gpio


class I2cPins(Section):
    scl: Gpio
    sda: Gpio


class Pinout(Section):
    spi: SpiPins | None = None
    i2c: I2cPins | None = None
    pins: dict[str, Gpio] = Field(default_factory=dict)  # by the name that a driver uses

    @property
    def uses(self) -> dict[int, str]:
        """By GPIO, its key in the bench file."""
        return {gpio: key for key, gpio in self._keys()}

    @property
    def spare_mask(self) -> int:
        return sum(1 << gpio for gpio in self.uses)

    @property
    def offered(self) -> set[str]:
        """The needs of a group that it meets."""
        return {bus for bus in BUSES if getattr(self, bus)} | {PIN + name for name in self.pins}

    def taken(self, lines: tuple[int, ...], bits: int) -> str | None:
        """Why these relay or address lines cannot hold this number, if they cannot."""
        uses = self.uses
        for bit, gpio in enumerate(lines):
            if bits >> bit & 1 and gpio in uses:
                line = "relay" if lines == RELAYS else "address line"
                return f"{line} {bit} is GPIO {gpio}, which is given to reader.{uses[gpio]}"
        return None

    def _keys(self) -> list[tuple[str, int]]:
        groups = {"spi": self.spi, "i2c": self.i2c, "pins": self.pins}
        return [
            (f"{g}.{k}", gpio) for g, it in groups.items() for k, gpio in dict(it or {}).items()
        ]

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for key, gpio in self._keys():
            if (other := self.uses[gpio]) != key:
                raise ValueError(f"{key} and {other} are both GPIO {gpio}; give each its own")
        return self


def is_wire(need: str) -> bool:
    """Whether a group's need is one of the reader's buses or plain pins."""
    return need in BUSES or need.startswith(PIN)


def no_wire(need: str) -> str:
    if need in BUSES:
        return f"the bench file gives the reader no pins for {BUSES[need]} (reader.{need})"
    name = need.removeprefix(PIN)
    return f"the bench file gives the reader no pin {name} (reader.pins.{name})"
