"""A chip's configuration word, and the packet that carries it."""

from collections.abc import Mapping
from dataclasses import dataclass

from hil.errors import InputError

CRC_POLYNOMIAL = 0x07  # x^8 + x^2 + x + 1


@dataclass(frozen=True)
class Field:
    lsb: int
    bits: int
    reset: int = 0


@dataclass(frozen=True)
class RegisterMap:
    """A packet is the header byte, the whole word with its high byte first, and a CRC-8."""

    header: int
    fields: dict[str, Field]

    def __post_init__(self) -> None:
        taken = 0
        for name, field in self.fields.items():
            if field.lsb < 0 or field.bits < 1 or not 0 <= field.reset < 1 << field.bits:
                raise ValueError(f"{name} needs lsb ≥ 0, bits ≥ 1 and a reset value that fits")
            mask = (1 << field.bits) - 1 << field.lsb
            if taken & mask:
                raise ValueError(f"{name} overlaps another field; move it")
            taken |= mask

    @property
    def word_bytes(self) -> int:
        return (max(field.lsb + field.bits for field in self.fields.values()) + 7) // 8

    def reset_values(self) -> dict[str, int]:
        return {name: field.reset for name, field in self.fields.items()}

    def codes(self, name: str) -> range:
        return range(1 << self.fields[name].bits)

    def packet(self, values: Mapping[str, int]) -> bytes:
        word = 0
        for name, value in (self.reset_values() | dict(values)).items():
            if name not in self.fields:
                raise InputError(f"no register {name}; choose from {', '.join(self.fields)}")
            if value not in self.codes(name):
                raise InputError(f"register {name} takes 0 to {self.codes(name)[-1]}, not {value}")
            word |= int(value) << self.fields[name].lsb
        body = bytes([self.header]) + word.to_bytes(self.word_bytes, "big")
        return body + bytes([crc8(body)])

    def values(self, packet: bytes) -> dict[str, int] | None:
        """None if the packet is damaged."""
        if len(packet) != self.word_bytes + 2 or packet[0] != self.header or crc8(packet):
            return None
        word = int.from_bytes(packet[1:-1], "big")
        return {name: word >> f.lsb & (1 << f.bits) - 1 for name, f in self.fields.items()}


def crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ CRC_POLYNOMIAL * (crc >> 7)) & 0xFF
    return crc
