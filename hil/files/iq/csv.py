"""What bladeRF-cli writes with format=csv: columns I and Q for each channel, in Q11 codes."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from hil.errors import InputError
from hil.files.iq.binary import Q11_FULL_SCALE, Block, check_channel

PIECE_BYTES = 1 << 20
MAX_HEADER_LINES = 100
# Without these bytes, digits are the same in every encoding, so a huge file needs no decoding.
IGNORED = b'\0\x1a"' + codecs.BOM_UTF8 + codecs.BOM_UTF16
MINUS = re.compile(rb"\xe2\x88\x92|\x12")  # U+2212 in UTF-8, and what is left of it in UTF-16
BLANK = " \t,;"
THOUSANDS = re.compile(r"(?<!\d)[12]\.\d{3}(?!\d)")
NUMBERS = re.compile(r"\s*[-+]?\.?\d[-+.\deE\s,;]*")


def read_blocks(file: IO[bytes], channel: int, path: Path) -> Iterator[Block]:
    delimiter: str | None = None
    columns = number = 0
    for lines in _lines(file, path):
        first, number = number + 1, number + len(lines)
        if not columns:
            at = next((n for n, line in enumerate(lines) if NUMBERS.fullmatch(line)), len(lines))
            if first + at > MAX_HEADER_LINES or (at == len(lines) and any(lines)):
                raise InputError(f"{path} does not begin with rows of I and Q; check --format")
            if at == len(lines):
                continue
            row = lines[at].strip(BLANK)
            delimiter = next((mark for mark in ";\t," if mark in row), None)
            columns = len(row.split(delimiter))
            above = lines[at - 1].split(delimiter) if at and delimiter else []
            if len(above) == columns and any(map(_is_number, above)):
                at -= 1  # a damaged row, not a heading
            first, lines = first + at, lines[at:]
            if columns % 2:
                raise InputError(
                    f"{path}, line {first}: expected I and Q for each channel, not {row[:40]!r}"
                )
            check_channel(channel, columns // 2, path)
        rows = [row for line in lines if (row := line.strip(BLANK))]
        if delimiter != ",":  # then a comma is a decimal one
            rows = [row.replace(",", ".") for row in rows]
        if not rows:
            continue
        text = "\n".join(rows)
        if (points := text.count(".")) and points == len(grouped := THOUSANDS.findall(text)):
            raise InputError(
                f"{path}: {grouped[0]} may be a fraction or thousands; save the codes without "
                "thousands separators"
            )
        try:
            table = np.loadtxt(rows, np.float32, delimiter=delimiter, ndmin=2, comments=None)
            pairs = table.reshape(len(rows), columns)[:, 2 * channel : 2 * channel + 2]
        except ValueError:
            raise InputError(f"{path}, {_fault(lines, first, delimiter, columns)}") from None
        yield Block((pairs / Q11_FULL_SCALE).ravel().view(np.complex64))


def _lines(file: IO[bytes], path: Path) -> Iterator[list[str]]:
    partial = b""
    while piece := file.read(PIECE_BYTES):
        *lines, partial = (partial + piece.translate(None, IGNORED)).splitlines(True) or [b""]
        if len(partial) > PIECE_BYTES:
            raise InputError(f"{path} is not rows of I and Q; check --format")
        if len(piece) < PIECE_BYTES:
            lines, partial = [*lines, partial], b""
        yield _decoded(b"".join(lines))
    yield _decoded(partial)


def _decoded(data: bytes) -> list[str]:
    return MINUS.sub(b"-", data).decode("ascii", "replace").splitlines()


def _fault(lines: list[str], first: int, delimiter: str | None, columns: int) -> str:
    for number, line in enumerate(lines, first):
        cells = line.strip(BLANK).split(delimiter)
        if any(cells) and (len(cells) != columns or not all(map(_is_number, cells))):
            return f"line {number}: {line[:40]!r} is not {columns} numbers; correct or remove it"
    return f"from line {first}: not rows of {columns} numbers; check --format"


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True
