"""Uplink frames: preamble, ADC code, postamble and slot number, most significant bit first."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.errors import ChipError

Bits = NDArray[np.uint8]  # one bit per element
Codes = NDArray[np.int64]


@dataclass(frozen=True)
class FrameFormat:
    """The markers and fields of a chip's data frame."""

    preamble: str
    code_bits: int
    postamble: str
    slot_bits: int
    frames_per_slot: int = 1

    @property
    def length(self) -> int:
        return len(self.preamble) + self.code_bits + len(self.postamble) + self.slot_bits

    @property
    def marker_positions(self) -> list[int]:
        after_code = len(self.preamble) + self.code_bits
        return [*range(len(self.preamble)), *range(after_code, after_code + len(self.postamble))]

    @property
    def marker_bits(self) -> Bits:
        return np.array([int(bit) for bit in self.preamble + self.postamble], dtype=np.uint8)

    def encode(self, slots: Codes, codes: Codes) -> Bits:
        rows = np.empty((len(codes), self.length), dtype=np.uint8)
        rows[:, self.marker_positions] = self.marker_bits
        for bit in range(self.code_bits):
            rows[:, len(self.preamble) + self.code_bits - 1 - bit] = codes >> bit & 1
        for bit in range(self.slot_bits):
            rows[:, self.length - 1 - bit] = slots >> bit & 1
        return rows.ravel()

    def fields(self, rows: Bits) -> tuple[Codes, Codes]:
        """Slots and codes of aligned frames, one frame to a row."""
        start = len(self.preamble)
        slots = _numbers(rows[:, self.length - self.slot_bits :])
        return slots, _numbers(rows[:, start : start + self.code_bits])

    def decode(self, bits: Bits) -> tuple[Codes, Codes]:
        """Slots and codes of a stream without bit errors, such as the wired port's."""
        return self.fields(self._rows(bits[self.offset(bits) :]))

    def offset(self, bits: Bits) -> int:
        """The index of the first whole frame. Data can imitate markers, so every frame must fit."""
        head = "".join("01"[bit] for bit in bits[: 2 * self.length].tolist())
        starts = [at for at in range(self.length) if head.startswith(self.preamble, at)]
        fits = [at for at in starts if self._fits(self._rows(bits[at:]))]
        if len(fits) != 1:
            raise ChipError(
                f"the data stream fits the frame markers in {len(fits)} ways instead of one; "
                "check the data and clock wires, and `uplink` in the chip file"
            )
        return fits[0]

    def _rows(self, bits: Bits) -> Bits:
        return bits[: len(bits) // self.length * self.length].reshape(-1, self.length)

    def _fits(self, rows: Bits) -> bool:
        positions, markers = self.marker_positions, self.marker_bits
        # The first frames rule out most alignments without a pass over a long record.
        return len(rows) > 0 and all((p[:, positions] == markers).all() for p in (rows[:8], rows))


def _numbers(rows: Bits) -> Codes:
    numbers = np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        numbers = numbers << 1 | column
    return numbers
