"""Uplink frames: preamble, ADC code, postamble and slot number, most significant bit first."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.errors import BenchError, ChipError

Bits = NDArray[np.uint8]  # one bit per element
Codes = NDArray[np.int64]

WORST_ERROR_RATE = 5e-4  # beyond it, wrong codes come too close together to be repaired
CHANCE = 1e-6  # what is less likely than this is not put down to chance
ALIGNING_FRAMES = 256
STEADY = 0.9  # a bit that has one value in this share of the frames is no noise


@dataclass(frozen=True)
class BitErrors:
    """The errors among a stream's marker bits, which tell how many its other bits have."""

    errors: int = 0
    bits: int = 0

    def __add__(self, other: "BitErrors") -> "BitErrors":
        return BitErrors(self.errors + other.errors, self.bits + other.bits)

    @property
    def rate(self) -> float:
        return self.errors / max(self.bits, 1)

    def explain(self, errors: int, bits: int) -> bool:
        """Whether the same line could have made this many errors in that many other bits."""
        from scipy.special import bdtrc

        share = bits / max(bits + self.bits, 1)
        return not errors or bool(bdtrc(errors - 1, errors + self.errors, share) > CHANCE)

    def check(self) -> None:
        """Raises if the line is too bad to measure through."""
        from scipy.special import pdtrc

        if self.errors and pdtrc(self.errors - 1, WORST_ERROR_RATE * self.bits) < CHANCE:
            raise bad_line(f"{self.rate:.1e} of the frames' marker bits arrive wrong")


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
        """Slots and codes of a stream that loses no bits, such as the wired port's."""
        rows = self.rows(bits[self.offset(bits) :])
        self.bit_errors(rows).check()
        return self.fields(rows)

    def offset(self, bits: Bits) -> int:
        """The index of the first whole frame. There each marker bit is right in most frames."""
        head = bits[: ALIGNING_FRAMES * self.length]
        fits = [at for at in self._likely_offsets(head) if self._fits(head[at:])]
        if len(fits) > 1:  # data can imitate the markers, but only while it stays the same
            fits = [at for at in fits if self._fits(bits[at:], STEADY)]
        if len(fits) == 1:
            return fits[0]
        if len(rows := self.rows(head)) and np.abs(rows.mean(axis=0) - 0.5).max() < STEADY - 0.5:
            raise bad_line("no bit of the stream is steady from frame to frame")
        raise ChipError(
            f"the data stream fits the frame markers in {len(fits)} ways instead of one; "
            "check the data and clock wires, and `uplink` in the chip file"
        )

    def rows(self, bits: Bits) -> Bits:
        """The whole frames of an aligned stream, one to a row."""
        return bits[: len(bits) // self.length * self.length].reshape(-1, self.length)

    def bit_errors(self, rows: Bits) -> BitErrors:
        wrong = self._wrong_markers(rows)
        return BitErrors(int(np.count_nonzero(wrong)), wrong.size)

    def _wrong_markers(self, rows: Bits) -> Bits:
        return rows[:, self.marker_positions] ^ self.marker_bits

    def _likely_offsets(self, bits: Bits) -> list[int]:
        """A quick look at all offsets at once. One frame more or less must not exclude one."""
        rows = self.rows(bits)
        places = np.add.outer(np.arange(self.length), self.marker_positions) % self.length
        ones = rows.sum(axis=0, dtype=np.int64)[places]
        wrong = np.where(self.marker_bits, len(rows) - ones, ones)
        return np.flatnonzero((wrong <= len(rows) / 2 + 2).all(axis=1)).tolist()

    def _fits(self, bits: Bits, share: float = 0.5) -> bool:
        wrong = self._wrong_markers(self.rows(bits))
        return bool((wrong.sum(axis=0) < (1 - share) * len(wrong)).all())


def bad_line(symptom: str) -> BenchError:
    return BenchError(
        f"the data line is too noisy: {symptom}; shorten the data and clock wires, run a ground "
        "beside them, and check `uplink` in the chip file"
    )


def _numbers(rows: Bits) -> Codes:
    numbers = np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        numbers = numbers << 1 | column
    return numbers
