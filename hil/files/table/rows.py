"""The numbers in a table's rows, a block at a time."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.files.table.cells import clock_seconds, is_blank, is_comment, is_missing
from hil.files.table.layout import LIMIT_LINE, Field, Layout, check_length
from hil.files.text import FilePath

Floats = NDArray[np.float64]

BLOCK_CHARACTERS = 1 << 18
OVERLOAD = 9.9e37  # what a SCPI instrument writes for a reading out of range


@dataclass(frozen=True)
class Rows:
    columns: Floats  # one for each field asked for; NaN where the cell is empty
    lines: NDArray[np.int32]


def read_rows(
    text: str, layout: Layout, fields: Sequence[Field], path: FilePath, *, gaps: bool = False
) -> Rows:
    """With `gaps`, cells such as NaN count as empty, and so do blank lines if there is no axis."""
    blanks_count = gaps and len(fields) == 1
    values, numbers = [], []
    for first, block in _blocks(text, layout.first_line):
        lines = block.split("\n")
        if len(block) > LIMIT_LINE and (longest := max(lines, key=len)):
            check_length(longest, first + lines.index(longest), path)
        plain = _plain_block(block, lines, layout, fields)
        if plain is not None:
            values.append(plain)
            numbers.append(np.arange(first, first + len(lines), dtype=np.int32))
            continue
        kept = [
            (number, line)
            for number, line in enumerate(lines, first)
            if (blanks_count or not is_blank(line)) and not is_comment(line)
        ]
        rows = [_row(line, layout, fields, f"{path}, line {number}", gaps) for number, line in kept]
        values.append(np.array(rows).reshape(-1, len(fields)))
        numbers.append(np.array([number for number, _ in kept], dtype=np.int32))
    return Rows(np.concatenate(values).T, np.concatenate(numbers))


def _blocks(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    start, end = 0, len(text) - text.endswith("\n")
    for _ in range(first_line - 1):
        start = text.index("\n", start) + 1
    while start < end:
        stop = text.find("\n", start + BLOCK_CHARACTERS, end)
        block = text[start : end if stop < 0 else stop]
        yield first_line, block
        first_line += block.count("\n") + 1
        start += len(block) + 1


def _plain_block(
    block: str, lines: list[str], layout: Layout, fields: Sequence[Field]
) -> Floats | None:
    """The fast path, for a block of plain numbers. None if it must be parsed row by row."""
    separator = layout.dialect.separator
    cells = block.count(separator) + len(lines) if separator else len(block.split())
    if cells != layout.width * len(lines) or any(mark in block for mark in '"#%'):
        return None
    if layout.dialect.decimal == ",":
        if "." in block or separator == ",":
            return None
        lines = block.replace(",", ".").split("\n")
    places = [field.place for field in fields]
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(lines, delimiter=separator, usecols=places, ndmin=2, comments=None)
    except ValueError:
        return None
    return values if len(values) == len(lines) and np.abs(values).max() < OVERLOAD else None


def _row(line: str, layout: Layout, fields: Sequence[Field], where: str, gaps: bool) -> list[float]:
    if is_blank(line):
        return [math.nan] * len(fields)
    cells = layout.dialect.cells(line)
    last = layout.fields[-1].place
    extra = any(layout.dialect.number(cell) is not None for cell in cells[layout.width :])
    # Where spaces separate, a missing cell moves the rest into the wrong columns.
    if extra or (layout.dialect.separator is None and len(cells) <= last):
        raise InputError(
            f"{where}: {len(cells)} cells where the other rows have {layout.width}, in "
            f"{line.strip()[:40]!r}; correct the row"
        )
    values = []
    for field in fields:
        cell = cells[field.place] if field.place < len(cells) else ""
        cell = "" if gaps and is_missing(cell) else cell
        value = (
            (clock_seconds if field.clock else layout.dialect.number)(cell) if cell else math.nan
        )
        if value is None:
            raise InputError(
                f"{where}: {cell[:40]!r} in column {field.place + 1} is not a number; correct it, "
                "or remove the line if it is not a sample"
            )
        if abs(value) >= OVERLOAD:
            raise InputError(f"{where}: {cell} marks an overload; record again on a wider range")
        values.append(value)
    return values
