"""Interleaved I and Q in any of SigMF's complex datatypes, and in SC16 Q11."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError

BLOCK_VALUES = 1 << 17  # small enough to stay in cache until the caller copies it
Q11_FULL_SCALE = 2048
# With no byte order in the name, it is little-endian.
DATATYPES = {"sc16q11": np.dtype("<i2")} | {
    f"c{kind}{bits}{suffix}": np.dtype(f"{order}{kind}{bits // 8}")
    for kind, widths in (("f", (32, 64)), ("i", (8, 16, 32)), ("u", (8, 16, 32)))
    for bits in widths
    for suffix, order in (("", "<"), ("_le", "<"), ("_be", ">"))
}


@dataclass(frozen=True, eq=False)
class Block:
    iq: NDArray[np.complex64]  # I and Q each have a full scale of ±1
    lost: int = 0  # samples that the recorder says it missed, just before these


@dataclass(frozen=True)
class Segment:
    count: float = math.inf  # of samples
    header_bytes: int = 0
    lost: int = 0


@dataclass(frozen=True)
class Layout:
    datatype: str
    channels: int = 1
    segments: tuple[Segment, ...] = (Segment(),)


def check_channel(channel: int, channels: int, path: Path) -> None:
    if not 0 <= channel < channels:
        raise InputError(f"{path} has no channel {channel}; use --channel 0 to {channels - 1}")


def read_blocks(file: IO[bytes], layout: Layout, channel: int, path: Path) -> Iterator[Block]:
    """A last sample that was cut short is left out."""
    check_channel(channel, layout.channels, path)
    dtype, width = DATATYPES[layout.datatype], 2 * layout.channels
    half_range = 1 if dtype.kind == "f" else 2 ** (8 * dtype.itemsize - 1)
    full_scale = Q11_FULL_SCALE if layout.datatype == "sc16q11" else half_range
    for segment in layout.segments:
        if segment.header_bytes:
            file.seek(segment.header_bytes, 1)
        left, lost = segment.count, segment.lost
        while left > 0:
            data = file.read(int(min(left, max(BLOCK_VALUES // width, 1))) * width * dtype.itemsize)
            if not (count := len(data) // (width * dtype.itemsize)):
                return
            rows = np.frombuffer(data, dtype, count * width).reshape(count, layout.channels, 2)
            with np.errstate(over="ignore", invalid="ignore"):
                values = np.ascontiguousarray(rows[:, channel], dtype=np.float32).ravel()
            if dtype.kind == "u":
                values -= half_range
            if dtype.kind != "f":
                values *= 1 / full_scale
            yield Block(values.view(np.complex64), lost)
            left, lost = left - count, 0
