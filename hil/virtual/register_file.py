"""The addressed registers of a chip's model."""

from hil.telemetry.registers import RegisterMap


class RegisterFile:
    """Holds the fields of a `RegisterMap` by name, and answers for a model on SPI or I²C."""

    def __init__(self, layout: RegisterMap) -> None:
        self._layout = layout
        self._address_bytes = layout.address_bits // 8
        self._size = layout.register_bits // 8
        self._pointer = 0
        self.reset()

    def reset(self) -> None:
        self._values = self._layout.reset_values()

    def __getitem__(self, name: str) -> int:
        return self._values[name]

    def __setitem__(self, name: str, value: int) -> None:
        """For what the chip itself changes, such as a status bit or a result."""
        self._layout.find(name, value)
        self._values[name] = value

    def spi(self, sent: bytes) -> bytes:
        """An address with the mask of a read or a write, and then the register's bytes."""
        layout, first = self._layout, self._address_bytes
        command, masks = int.from_bytes(sent[:first]), layout.read_mask | layout.write_mask
        self._pointer = command & ~masks
        if command & masks == layout.read_mask:
            return (bytes(first) + self.read(len(sent)))[: len(sent)]
        if command & masks == layout.write_mask:
            self._store(sent[first:])
        return bytes(len(sent))

    def write(self, data: bytes) -> int:
        """An I²C write: an address, and perhaps the register's bytes. It acknowledges them all."""
        if len(data) >= self._address_bytes:
            masks = self._layout.read_mask | self._layout.write_mask
            self._pointer = int.from_bytes(data[: self._address_bytes]) & ~masks
            self._store(data[self._address_bytes :])
        return len(data)

    def read(self, count: int) -> bytes:
        """An I²C read: the register that was last addressed, and then zeros."""
        word = 0
        for name, field in self._layout.fields.items():
            if field.address == self._pointer and field.access != "wo":
                word = field.put(word, self._values[name])
        return word.to_bytes(self._size).ljust(count, b"\0")[:count]

    def _store(self, data: bytes) -> None:
        if len(data) < self._size:
            return
        for name, field in self._layout.fields.items():
            if field.address == self._pointer and field.access != "ro":
                self._values[name] = field.of(int.from_bytes(data[: self._size]))
