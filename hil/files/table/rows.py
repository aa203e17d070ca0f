"""The numbers in a table's rows, a block at a time."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.files.table.cells import cell_at, is_blank, is_comment, is_missing
from hil.files.table.fields import SEQUENCE, Field
from hil.files.table.layout import Layout
from hil.files.table.notation import Notation
from hil.files.table.text_lines import LIMIT_LINE, check_length
from hil.files.text import FilePath

Floats = NDArray[np.float64]
Converters = dict[int | str, Callable[[str], float]]

BLOCK_CHARACTERS = 1 << 18
OVERLOAD = 9.9e37  # what a SCPI instrument writes for a reading out of range
REMEMBERED_CELLS = 1 << 16


@dataclass(frozen=True)
class Rows:
    columns: Floats  # one for each field asked for; NaN where the cell is empty
    lines: NDArray[np.int32]

    def __getitem__(self, kept: slice | NDArray[np.bool_]) -> "Rows":
        return Rows(self.columns[:, kept], self.lines[kept])


def read_rows(
    text: str, layout: Layout, fields: Sequence[Field], path: FilePath, *, gaps: bool = False
) -> Rows:
    """With `gaps`, cells such as NaN count as empty.

    So do blank lines, unless an axis or a recorder's count shows which samples there are.
    """
    counted = any(field.is_called(SEQUENCE) for field in layout.fields)
    blanks_count = gaps and len(fields) == 1 and not counted
    notations = {field.place: layout.notations[field.place] for field in fields}
    converters: Converters = {
        place: _converter(notation, layout.dialect.decimal)
        for place, notation in notations.items()
        if not notation.is_decimal
    }
    values, numbers = [], []
    for first, block in _blocks(text, layout.first_line):
        lines = block.split("\n")
        if len(block) > LIMIT_LINE and (longest := max(lines, key=len)):
            check_length(longest, first + lines.index(longest), path)
        kept = np.arange(first, first + len(lines), dtype=np.int32)
        found = _plain_block(block, lines, layout, fields, converters)
        if found is None:
            kept = kept[[(blanks_count or not is_blank(s)) and not is_comment(s) for s in lines]]
            lines = [lines[n] for n in (kept - first).tolist()]
            found = _plain_block("\n".join(lines), lines, layout, fields, converters)
        if found is None:
            found = np.empty((len(lines), len(fields)))
            for index, line in enumerate(lines):
                try:
                    found[index] = _row(line, layout, notations, gaps)
                except InputError as error:
                    raise InputError(f"{path}, line {kept[index]}: {error}") from None
        values.append(found)
        numbers.append(kept)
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


def _converter(notation: Notation, decimal: str) -> Callable[[str], float]:
    """For the fast path, which has made every decimal mark a point."""

    def convert(cell: str) -> float:
        if (value := notation.parse(cell.strip().replace(".", decimal))) is None:
            raise ValueError(cell)
        return value

    return convert if notation.is_clock else lru_cache(REMEMBERED_CELLS)(convert)


def _plain_block(
    block: str, lines: list[str], layout: Layout, fields: Sequence[Field], converters: Converters
) -> Floats | None:
    """The fast path, for a block with nothing odd in it. None if it must be parsed row by row."""
    separator = layout.dialect.separator
    cells = block.count(separator) + len(lines) if separator else len(block.split())
    if not lines or cells != layout.width * len(lines) or any(mark in block for mark in '"#%'):
        return None
    if layout.dialect.decimal == ",":
        if "." in block or separator == ",":
            return None
        lines = block.replace(",", ".").split("\n")
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(
                lines,
                delimiter=separator,
                usecols=[field.place for field in fields],
                converters=converters,
                ndmin=2,
                comments=None,
            )
    except ValueError:
        return None
    return values if len(values) == len(lines) and np.abs(values).max() < OVERLOAD else None


def _row(line: str, layout: Layout, notations: dict[int, Notation], gaps: bool) -> list[float]:
    if is_blank(line) or (gaps and is_missing(line.strip())):
        return [math.nan] * len(notations)
    cells = layout.dialect.cells(line)
    last = layout.fields[-1].place
    extra = any(layout.dialect.number(cell) is not None for cell in cells[layout.width :])
    # Where spaces separate, a missing cell moves the rest into the wrong columns.
    if extra or (layout.dialect.separator is None and len(cells) <= last):
        raise InputError(
            f"{len(cells)} cells where the other rows have {layout.width}, in "
            f"{line.strip()[:40]!r}; correct the row"
        )
    values = []
    for place, notation in notations.items():
        cell = cell_at(cells, place)
        value = notation.parse(cell)
        if value is None and not (is_missing(cell) if gaps else not cell):
            raise InputError(
                f"{cell[:40]!r} in column {place + 1} is not a number; correct it, or remove the "
                "line if it is not a sample"
            )
        if value is not None and abs(value) >= OVERLOAD:
            raise InputError(f"{cell} marks an overload; record again on a wider range")
        values.append(math.nan if value is None else value)
    return values
