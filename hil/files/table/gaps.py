"""Empty cells: left out at either end, and in between refused or kept as gaps."""

import numpy as np

from hil.errors import InputError
from hil.files.table.fields import Field
from hil.files.table.rows import Rows
from hil.files.table.source import Source
from hil.files.text import FilePath


def without_empty_ends(rows: Rows, fields: list[Field], notes: list[str], path: FilePath) -> Rows:
    """Scopes leave cells empty where one channel starts later or ends sooner than another."""
    filled = ~np.isnan(rows.columns[0])
    start, stop = int(filled.argmax()), len(filled) - int(filled[::-1].argmax())
    for field, values in zip(fields, rows.columns, strict=True):
        if (empty := np.isnan(values[start:stop])).any():
            raise InputError(
                f"{path}, line {rows.lines[start + empty.argmax()]}: a gap: column "
                f"{field.place + 1} is empty; fill it in, or keep an unbroken part"
            )
    for lines in rows.lines[:start], rows.lines[stop:]:
        if len(lines):
            span = f"line {lines[0]}" + (f" to line {lines[-1]}" if len(lines) > 1 else "")
            notes.append(f"{span}: column {fields[0].place + 1} is empty; left out")
    return rows[start:stop]


def with_gaps(source: Source, notes: list[str], path: FilePath) -> Rows:
    """Keep empty samples as gaps. The axis may have none, except where the whole row is a mark.

    Empty rows at the start are kept too, so that the columns stay aligned.
    """
    rows, choice = source.rows, source.choice
    filled = ~np.isnan(rows.columns[0])
    if choice.axis:
        times = rows.columns[-1]
        timed = np.flatnonzero(~np.isnan(times))
        if len(timed) and len(marks := np.flatnonzero(np.isnan(times) & ~filled)):
            times[marks] = np.interp(marks, timed, times[timed], np.nan, np.nan)
        axis = without_empty_ends(Rows(times[None], rows.lines), [choice.axis], notes, path)
        kept = np.isin(rows.lines, axis.lines)
    else:
        kept = np.arange(len(filled)) < len(filled) - filled[::-1].argmax()
        if not filled[1::2].any():  # the file is double-spaced
            kept[1::2] = False
    rows = rows[kept]
    if len(lost := rows.lines[np.isnan(rows.columns[0])]):
        notes.append(
            f"column {choice.signal.place + 1} lacks {len(lost)} of {len(rows.lines)} samples, "
            f"the first on {source.line} {lost[0]}; kept as gaps"
        )
    return rows
