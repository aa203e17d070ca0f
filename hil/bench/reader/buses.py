"""A chip on the reader's SPI or I²C pins."""

from collections.abc import Callable

from hil.bench.reader.registers import Registers
from hil.errors import BenchError, ChipError, InputError
from hil.telemetry.registers import RegisterMap

MAX_TRANSFER_BYTES = 32
Command = Callable[[str], list[str]]  # sends a line, and gives the words of the answer


class Spi:
    """One chip on SPI. Bytes go most significant bit first."""

    def __init__(self, command: Command) -> None:
        self._command = command

    def transfer(self, data: bytes) -> bytes:
        """Sends the bytes with the chip select low, and returns those that came back meanwhile."""
        _check_length(len(data), 1)
        return bytes.fromhex(self._command(f"spi {bytes(data).hex()}")[0])

    def registers(self, layout: RegisterMap) -> Registers:
        if layout.addressed and layout.read_mask == layout.write_mask:
            raise InputError(
                "on SPI a read would overwrite the register; give `read_mask` or `write_mask` "
                "under `registers`"
            )
        return Registers(layout, lambda sent, n: self.transfer(sent + bytes(n))[len(sent) :])


class I2c:
    """One chip on I²C, at a 7-bit address."""

    def __init__(self, command: Command, address: int) -> None:
        self._command = command
        self._address = address

    def transfer(self, data: bytes = b"", read: int = 0) -> bytes:
        """Writes the bytes, and then reads this many after a repeated start."""
        _check_length(len(data), 0)
        _check_length(read, 0)
        line = f"i2c {self._address:d} {bytes(data).hex() or '-'} {read:d}"
        return bytes.fromhex("".join(self._command(line)))

    def registers(self, layout: RegisterMap) -> Registers:
        return Registers(layout, self.transfer)


def i2c_failure(label: str, command: str, refusal: list[str]) -> BenchError | ChipError | None:
    """What the firmware's refusal of a transfer means, if it is about the bus."""
    if not command.startswith("i2c "):
        return None
    device = f"{label}: the I²C device at {int(command.split()[1]):#04x}"
    match refusal:
        case ["nack", "0"]:
            return ChipError(
                f"{device} does not acknowledge its address; check the address, its supply and "
                "its seating, and that SCL and SDA are not swapped"
            )
        case ["nack", byte]:
            return ChipError(f"{device} did not acknowledge byte {byte} of {command.split()[2]}")
        case ["stretch"]:
            return ChipError(f"{device} held the clock low for more than 50 ms")
        case ["low", line]:
            return BenchError(
                f"{label}: the I²C {'clock' if line == 'scl' else 'data'} line, {line.upper()}, is "
                "low before the transfer; a device holds it, or its pull-up is missing or unpowered"
            )
    return None


def _check_length(count: int, fewest: int) -> None:
    if not fewest <= count <= MAX_TRANSFER_BYTES:
        raise InputError(f"a transfer holds {fewest} to {MAX_TRANSFER_BYTES} bytes, not {count}")
