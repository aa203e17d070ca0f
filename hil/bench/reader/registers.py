"""Addressed registers over a bus, by the names of their fields."""

from collections.abc import Callable

from hil.errors import ChipError, InputError
from hil.telemetry.registers import RegisterMap


class Registers:
    """Reads and writes a chip's fields by name. Every write is read back."""

    def __init__(self, layout: RegisterMap, transfer: Callable[[bytes, int], bytes]) -> None:
        if not layout.addressed:
            raise InputError("these registers have no addresses; give each field an `address`")
        self._layout = layout
        self._transfer = transfer  # sends bytes, and then reads this many

    def read(self, name: str) -> int:
        field = self._layout.find(name)
        if field.access == "wo":
            raise InputError(f"register {name} is write-only")
        return field.of(self._read(field.address or 0))

    def write(self, **values: int) -> None:
        """Changes these fields and keeps the others, but for write-only ones, which are reset."""
        fields = {name: self._layout.find(name, value) for name, value in values.items()}
        for name, field in fields.items():
            if field.access == "ro":
                raise InputError(f"register {name} is read-only")
        for address in dict.fromkeys(field.address or 0 for field in fields.values()):
            self._update(address, values)

    def _update(self, address: int, values: dict[str, int]) -> None:
        layout = self._layout
        here = {name: it for name, it in layout.fields.items() if it.address == address}
        readable = any(it.access != "wo" for it in here.values())
        word = self._read(address) if readable else 0
        for name, field in here.items():
            if name in values or field.access == "wo":
                word = field.put(word, values.get(name, field.reset))
        data = word.to_bytes(layout.register_bits // 8)
        self._transfer(self._addressing(address | layout.write_mask) + data, 0)
        checked = {name: it for name, it in here.items() if it.access == "rw"}
        found = self._read(address) if checked.keys() & values.keys() else word
        for name, field in checked.items():
            if field.of(found) != field.of(word):
                raise ChipError(
                    f"register {name} reads back {field.of(found)} after {field.of(word)} was "
                    "written; check the chip's supply and seating, the bus's wires and its mode"
                )

    def _read(self, address: int) -> int:
        sent = self._addressing(address | self._layout.read_mask)
        return int.from_bytes(self._transfer(sent, self._layout.register_bits // 8))

    def _addressing(self, address: int) -> bytes:
        return address.to_bytes(self._layout.address_bits // 8)
