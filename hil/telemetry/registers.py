"""A chip's registers: one word that travels in a packet, or many that each have an address."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from hil.errors import InputError
from hil.telemetry.crc import CRC_8, NO_CRC, Crc

PACKET_KEYS = ("header", "header_bits", "word_bits", "bit_order", "crc", "flag")
ADDRESS_KEYS = ("address_bits", "register_bits", "read_mask", "write_mask")


@dataclass(frozen=True)
class Field:
    lsb: int
    bits: int
    reset: int = 0
    address: int | None = None
    access: Literal["rw", "ro", "wo"] = "rw"

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1 << self.lsb

    def of(self, word: int) -> int:
        return (word & self.mask) >> self.lsb

    def put(self, word: int, value: int) -> int:
        return word & ~self.mask | int(value) << self.lsb


def _crc(given: Any) -> Any:
    if isinstance(given, str | bool) and given != "none":
        raise ValueError(f"write none, or {{bits: 16, polynomial: 0x1021}}, not {given!r}")
    return NO_CRC if given == "none" else given


@dataclass(frozen=True)
class RegisterMap:
    """Fields by name. Without addresses they share one word, sent between a header and a CRC."""

    header: int | None = None
    fields: dict[str, Field] = field(default_factory=dict)
    header_bits: int = 8
    word_bits: int | None = None  # by default, the whole bytes that the fields need
    bit_order: Literal["msb", "lsb"] = "msb"
    crc: Annotated[Crc, BeforeValidator(_crc)] = CRC_8
    flag: bool = True  # the chip has a pin that confirms a packet

    address_bits: Literal[8, 16] = 8
    register_bits: Literal[8, 16, 24, 32] = 8
    read_mask: int = 0  # set in the address of a read
    write_mask: int = 0

    def __post_init__(self) -> None:
        if not self.fields:
            raise ValueError("fields: is missing; add it")
        taken: dict[int | None, int] = {}
        addressed = self.addressed
        width = self.register_bits if addressed else self.word_bits or 256
        for name, it in self.fields.items():
            if it.lsb < 0 or not 1 <= it.bits <= 256 or not 0 <= it.reset < 1 << it.bits:
                raise ValueError(f"{name} needs lsb ≥ 0, bits ≥ 1 and a reset value that fits")
            if it.lsb + it.bits > width:
                raise ValueError(f"{name} ends beyond the {width} bits of its register")
            if taken.get(it.address, 0) & it.mask:
                raise ValueError(f"{name} overlaps another field; move it")
            if (it.address is not None) != addressed:
                raise ValueError(f"{name} has no address; give every field one, or none")
            taken[it.address] = taken.get(it.address, 0) | it.mask
        for key in PACKET_KEYS if addressed else ADDRESS_KEYS:
            if getattr(self, key) not in (getattr(RegisterMap, key), NO_CRC):
                kind = "with" if addressed else "without"
                raise ValueError(f"{key}: means nothing for fields {kind} addresses; remove it")
        if addressed:
            self._check_addresses()
        else:
            self._check_header()

    @property
    def addressed(self) -> bool:
        return any(it.address is not None for it in self.fields.values())

    @property
    def word_bytes(self) -> int:
        used = max(it.lsb + it.bits for it in self.fields.values())
        return ((self.word_bits or used) + 7) // 8

    @property
    def packet_bits(self) -> int:
        return self.header_bits + self._word_bits + self.crc.bits

    def reset_values(self) -> dict[str, int]:
        return {name: it.reset for name, it in self.fields.items()}

    def codes(self, name: str) -> range:
        return range(1 << self.fields[name].bits)

    def find(self, name: str, value: int = 0) -> Field:
        """The field of this name, if it can hold the value."""
        if name not in self.fields:
            raise InputError(f"no register {name}; choose from {', '.join(self.fields)}")
        top = self.codes(name)[-1]
        if not (isinstance(value, Real | np.bool_) and 0 <= value <= top and value == int(value)):
            raise InputError(f"register {name} takes 0 to {top}, not {value}")
        return self.fields[name]

    def packet(self, values: Mapping[str, int]) -> bytes:
        """The bits as they are sent, the earliest on top, with zeros to fill the last byte."""
        if self.addressed:
            raise InputError("these registers have addresses, so no packet holds them; use a bus")
        word = 0
        for name, value in (self.reset_values() | dict(values)).items():
            word = self.find(name, value).put(word, value)
        bits = self._framed(word)
        return (_number(bits) << -len(bits) % 8).to_bytes((len(bits) + 7) // 8, "big")

    def values(self, packet: bytes) -> dict[str, int] | None:
        """None if the packet is damaged."""
        if len(packet) != (self.packet_bits + 7) // 8:
            return None
        return self.received(_bits(int.from_bytes(packet), 8 * len(packet))[: self.packet_bits])

    def received(self, bits: Iterable[Any]) -> dict[str, int] | None:
        """The same for the bits in the order of their arrival."""
        heard = [int(bit) for bit in bits]
        word = _number(self._ordered(heard[self.header_bits :][: self._word_bits]))
        if heard != self._framed(word):
            return None
        return {name: it.of(word) for name, it in self.fields.items()}

    @property
    def _word_bits(self) -> int:
        return self.word_bits or 8 * self.word_bytes

    def _framed(self, word: int) -> list[int]:
        header = self._ordered(_bits(self.header or 0, self.header_bits))
        body = self._ordered(_bits(word, self._word_bits))
        check = self.crc.of(header * self.crc.covers_header + body)
        return header + body + _bits(check, self.crc.bits)

    def _ordered(self, bits: list[int]) -> list[int]:
        return bits[::-1] if self.bit_order == "lsb" else bits

    def _check_header(self) -> None:
        if not 0 <= self.header_bits <= 64:
            raise ValueError(f"header_bits: takes 0 to 64, not {self.header_bits}")
        if self.header is None and self.header_bits:
            raise ValueError("header: is missing; add it, or write `header_bits: 0`")
        if not 0 <= (self.header or 0) < 1 << self.header_bits:
            raise ValueError(
                f"header: {self.header:#x} does not fit in {self.header_bits} bits; "
                "give its length as `header_bits`"
            )
        if self.packet_bits > 256:
            raise ValueError(f"the packet has {self.packet_bits} bits; the reader sends up to 256")
        for name, it in self.fields.items():
            if it.access != "rw":
                raise ValueError(f"{name}: a packet writes every field; remove `access`")

    def _check_addresses(self) -> None:
        masks = self.read_mask | self.write_mask
        if not 0 <= masks < 1 << self.address_bits:
            raise ValueError(f"read_mask and write_mask must fit in {self.address_bits} bits")
        for name, it in self.fields.items():
            if not 0 <= (it.address or 0) < 1 << self.address_bits or (it.address or 0) & masks:
                raise ValueError(
                    f"{name}: its address must fit in {self.address_bits} bits, and leave out "
                    "those of read_mask and write_mask"
                )


def _bits(value: int, count: int) -> list[int]:
    return [value >> shift & 1 for shift in reversed(range(count))]


def _number(bits: Iterable[int]) -> int:
    return int("0" + "".join(map(str, bits)), 2)
