"""One column of samples from a scope's export, a plain table or a NumPy array."""

import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.files.table import scope
from hil.files.table.layout import HEAD_LINES, Field, find_layout, role_of
from hil.files.table.rows import Rows, read_rows
from hil.files.table.timing import even_step, step_uncertainty
from hil.files.text import FilePath, decode, read_bytes
from hil.results.units import quantity

LIMIT_BYTES = 1 << 30
LIMIT_ROWS = 50_000_000
LIMIT_ARRAY_COLUMNS = 1000
NPY_MAGIC = b"\x93NUMPY"
SAME_RATE = 1e-3
ONE_ROW = re.compile(r"\s*\[?((?:[-+.\deE]++(?:\s*+[,;]\s*+|[ \t]++)){15,}+[-+.\deE]*+)]?\s*")


@dataclass(frozen=True)
class Column:
    values: NDArray[np.float64]  # unprefixed: a column in mV is given in V
    name: str
    rate_hz: float | None
    unit: str | None = None  # "V" or "A", where the file says so
    start_s: float = 0.0
    notes: tuple[str, ...] = ()  # what was left out or assumed; show them to the user


def read_column(
    path: FilePath, column: str | None = None, rate_hz: float | None = None, *, gaps: bool = False
) -> Column:
    """Read the column with this name or number (from 1).

    The default is the first column that is neither time nor an index.

    A given `rate_hz` overrules the file's, and makes uneven timing a note instead of an error.
    With `gaps`, a missing sample keeps its place as NaN, and is likewise a note.
    """
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"the sample rate must be a positive number, not {rate_hz:g}")
    data = read_bytes(path, LIMIT_BYTES)
    if data.startswith(NPY_MAGIC):
        fields, rows = _read_array(data, column, path, gaps)
        return _column(fields, rows, scope.read_settings([]), rate_hz, path, "row", gaps)
    text = decode(data, path)
    del data
    if "\n" not in text[: len(text) - 2] and (row := ONE_ROW.fullmatch(text)):
        text = re.sub(r"\s*;\s*" if ";" in text else r"\s*,\s*|\s+", "\n", row[1])
    if text.count("\n") > LIMIT_ROWS:
        raise InputError(f"{path} has more than the limit of {LIMIT_ROWS:,} lines; give a part")
    layout = find_layout(text, path, gaps=gaps)
    fields = _chosen(layout.fields, column, path)
    rows = read_rows(text, layout, fields, path, gaps=gaps)
    del text
    return _column(fields, rows, layout.settings, rate_hz, path, "line", gaps)


def _read_array(
    data: bytes, column: str | None, path: FilePath, gaps: bool
) -> tuple[list[Field], Rows]:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError, SyntaxError) as error:
        raise InputError(f"{path} is not a plain NumPy array of numbers: {error}") from None
    if array.dtype.names:
        columns = {name: array[name] for name in array.dtype.names}
    elif array.dtype.kind == "c":
        columns = {"I": array.real.squeeze(), "Q": array.imag.squeeze()}
    else:
        array = np.atleast_2d(array.squeeze())
        channels = array if len(array) < array.shape[1] else array.T
        columns = {str(n): values for n, values in enumerate(channels[:LIMIT_ARRAY_COLUMNS], 1)}
    arrays = list(columns.values())
    if not array.size or any(a.ndim != 1 or a.dtype.kind not in "biuf" for a in arrays):
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}, not columns of numbers"
        )
    found = []
    for place, (key, values) in enumerate(columns.items()):
        name = "" if key.isdigit() else key
        unit, head = scope.split_name(name)[1], values[:HEAD_LINES].astype(float).tolist()
        found.append(
            Field(place, name, unit, role_of(name, unit, head, not place, len(arrays) == 1))
        )
    fields = _chosen(found, column, path)
    picked = np.array([arrays[field.place] for field in fields], dtype=np.float64)
    if not (finite := (np.isfinite(picked) | (gaps & np.isnan(picked))).all(axis=0)).all():
        raise InputError(f"{path}, row {finite.argmin() + 1}: not a finite number; correct it")
    return fields, Rows(picked, np.arange(1, picked.shape[1] + 1, dtype=np.int32))


def _chosen(fields: Sequence[Field], column: str | None, path: FilePath) -> list[Field]:
    """The signal, then its time or index if it has one."""
    if column is None:
        matches = [field for field in fields if field.role == "signal"][:1]
    else:
        wanted = column.strip().casefold()
        matches = (
            [field for field in fields if field.name == column.strip()]
            or [field for field in fields if field.name.casefold() == wanted]
            or [field for field in fields if scope.split_name(field.name)[0].casefold() == wanted]
            or [field for field in fields if str(field.place + 1) == wanted]
        )
    if len(matches) != 1:
        listed = ", ".join(f"{f.place + 1} ({f.name[:30] or 'unnamed'})" for f in fields[:20])
        problem = "several columns" if matches else "no column of numbers"
        called = "besides time" if column is None else f"called {column!r}"
        raise InputError(f"{path} has {problem} {called}; choose with --column among {listed}")
    signal = matches[0]
    axes = [field for field in fields if field.role != "signal" and field != signal]
    # Where each channel has its own times, they stand just before it.
    axes.sort(key=lambda f: (f.role != "time", f.place > signal.place, abs(f.place - signal.place)))
    return [signal, *axes[:1]]


def _column(
    fields: list[Field],
    rows: Rows,
    settings: scope.Settings,
    given_hz: float | None,
    path: FilePath,
    line: str,
    gaps: bool,
) -> Column:
    signal, notes = fields[0], list[str]()
    name = signal.name or f"column {signal.place + 1}"
    if gaps:
        rows = _with_gaps(rows, fields, notes, path, line)
    else:
        rows = _without_empty_ends(rows, fields, notes, path)
    count = len(rows.lines)
    if settings.points and count < settings.points - 2:
        notes.append(f"the heading announces {settings.points:.0f} points, but there are {count}")

    rate_hz, start_s = settings.rate_hz, settings.start_s or 0.0
    if len(fields) == 2 and count > 1:
        axis, times = fields[1], rows.columns[1]
        step, broken = even_step(times)
        if broken is not None and not (rate_hz and np.ptp(times) == 0):
            problem = (
                f"{line} {rows.lines[broken]}: uneven timing: column {axis.place + 1} goes from "
                f"{times[broken - 1]:.10g} to {times[broken]:.10g}, where its usual step is "
                f"{np.median(np.diff(times)):.6g}"
            )
            if given_hz is None:
                raise InputError(
                    f"{path}, {problem}; keep an unbroken part, or give --rate to take the samples "
                    "as evenly spaced"
                )
            notes.append(f"{problem}; the samples are taken as evenly spaced")
        elif axis.role == "index" and rate_hz and settings.start_s:
            start_s += float(times[0]) / rate_hz
        elif axis.role == "time" and step > 0:
            plainly_time = not axis.name or scope.is_time(axis.name)
            factor = axis.unit.factor if axis.unit else 1.0
            start_s, step_s = float(times[0]) * factor, step * factor
            # Times with few digits give the step only roughly.
            if not rate_hz or abs(rate_hz * step_s - 1) > SAME_RATE + step_uncertainty(times):
                if rate_hz:
                    notes.append(f"the heading's rate, {rate_hz:g} Hz, is not that of the times")
                elif not (axis.unit or given_hz) and (step >= 0.1 or not plainly_time):
                    notes.append(f"column {axis.place + 1} is taken as time in seconds")
                rate_hz = float(f"{1 / step_s:.12g}")
    elif len(skips := np.flatnonzero(np.diff(rows.lines) > 1)) and len(skips) < count - 1:
        first = rows.lines[skips[0]] + 1
        notes.append(f"line {first} has no sample and was skipped ({len(skips)} such in all)")
    if given_hz and rate_hz and abs(given_hz / rate_hz - 1) > SAME_RATE:
        notes.append(f"using {quantity(given_hz, 'Hz')}; the file says {quantity(rate_hz, 'Hz')}")

    unit = signal.unit
    return Column(
        rows.columns[0] * (unit.factor if unit else 1.0),
        name,
        given_hz or rate_hz,
        unit.symbol if unit else None,
        start_s,
        tuple(f"{path}: {note}" for note in notes),
    )


def _without_empty_ends(rows: Rows, fields: list[Field], notes: list[str], path: FilePath) -> Rows:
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
    return Rows(rows.columns[:, start:stop], rows.lines[start:stop])


def _with_gaps(
    rows: Rows, fields: list[Field], notes: list[str], path: FilePath, line: str
) -> Rows:
    """Keep empty samples as gaps; the axis may have none.

    Empty rows at the start are kept too, so that the columns stay aligned.
    """
    if len(fields) == 2:
        axis = _without_empty_ends(Rows(rows.columns[1:], rows.lines), fields[1:], notes, path)
        kept = np.isin(rows.lines, axis.lines)
    else:
        filled = ~np.isnan(rows.columns[0])
        kept = np.arange(len(filled)) < len(filled) - filled[::-1].argmax()
        if not filled[1::2].any():  # the file is double-spaced
            kept[1::2] = False
    rows = Rows(rows.columns[:, kept], rows.lines[kept])
    if len(lost := rows.lines[np.isnan(rows.columns[0])]):
        notes.append(
            f"column {fields[0].place + 1} lacks {len(lost)} of {len(rows.lines)} samples, the "
            f"first on {line} {lost[0]}; kept as gaps"
        )
    return rows
