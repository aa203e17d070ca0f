"""A cyclic redundancy check, as a shift register works it out from the bits in their order."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Crc:
    """The parameters are those of the published catalogues, with the highest power first."""

    bits: int
    polynomial: int  # with or without its top term: 0x1021 or 0x11021
    initial: int = 0
    final_xor: int = 0
    covers_header: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.bits <= 64:
            raise ValueError(f"bits: a CRC has up to 64, not {self.bits}")
        for key, top_term in ("polynomial", 1), ("initial", 0), ("final_xor", 0):
            if not 0 <= getattr(self, key) < 1 << self.bits + top_term:
                raise ValueError(f"{key}: {getattr(self, key):#x} does not fit in {self.bits} bits")
        if not self.polynomial & 1:
            raise ValueError(
                f"polynomial: {self.polynomial:#x} lacks the term 1; write it with the highest "
                "power first, whatever the bit order, as in 0x1021"
            )

    def of(self, message: Iterable[int]) -> int:
        """The remainder, which is sent with its highest power first."""
        remainder, mask = self.initial, (1 << self.bits) - 1
        for bit in message if self.bits else ():
            feedback = remainder >> self.bits - 1 ^ bit
            remainder = (remainder << 1 ^ self.polynomial * feedback) & mask
        return remainder ^ self.final_xor


NO_CRC = Crc(0, 1)
CRC_8 = Crc(8, 0x07)
