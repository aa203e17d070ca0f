"""One column of samples, from a table or from any of the binary formats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.files.binary import LIMIT_BYTES, LIMIT_SAMPLES, read_recording
from hil.files.table.choice import Wanted
from hil.files.table.gaps import with_gaps, without_empty_ends
from hil.files.table.rows import Rows
from hil.files.table.sampling import evenly_sampled
from hil.files.table.source import Source, from_recording, from_text, one_to_a_line
from hil.files.text import FilePath, decode, read_bytes
from hil.files.workbook import is_workbook, sheet_of_samples

FEWEST_PAIRS = 4


@dataclass(frozen=True)
class Column:
    values: NDArray[np.float64]  # unprefixed: a column in mV is given in V
    name: str
    rate_hz: float | None
    unit: str | None = None  # "V" or "A", where the file says so
    start_s: float = 0.0
    notes: tuple[str, ...] = ()  # what was left out or assumed; show them to the user
    chosen: str = ""  # which column this is, if the file has several
    extremes: tuple[float, float] | None = None  # where the file has more than `values` show
    midpoints: bool = False  # whether each value lies between a minimum and a maximum of the file


def read_column(
    path: FilePath,
    column: str | None = None,
    rate_hz: float | None = None,
    *,
    gaps: bool = False,
    wanted: Wanted = "waveform",
) -> Column:
    """Read the column with this name or number (from 1), or else the one that may be `wanted`.

    A given `rate_hz` overrules the file's, and makes uneven timing a note instead of an error.
    With `gaps`, a missing sample keeps its place as NaN, and is likewise a note.
    """
    check_rate(rate_hz)
    try:
        return _column(_source(path, column, wanted, gaps), rate_hz, gaps, path)
    except MemoryError:
        raise InputError(f"{path} is too large for this computer's memory; give a part") from None


def check_rate(rate_hz: float | None) -> None:
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"the sample rate must be a positive number, not {rate_hz:g}")


def _source(path: FilePath, column: str | None, wanted: Wanted, gaps: bool) -> Source:
    data = read_bytes(path, LIMIT_BYTES)
    if recording := read_recording(data, path):
        del data
        return from_recording(recording, column, wanted, gaps, path)
    if is_workbook(data):
        text, column = sheet_of_samples(data, column, path)
    else:
        text = decode(data, path)
    del data
    text = one_to_a_line(text)
    if text.count("\n") > LIMIT_SAMPLES:
        raise InputError(f"{path} has more than the limit of {LIMIT_SAMPLES:,} lines; give a part")
    return from_text(text, column, wanted, gaps, path)


def _column(source: Source, given_hz: float | None, gaps: bool, path: FilePath) -> Column:
    choice, notes = source.choice, [*source.choice.notes, *source.notes]
    if gaps:
        rows = with_gaps(source, notes, path)
    else:
        rows = without_empty_ends(source.rows, choice.fields, notes, path)
    announced, count = source.settings.points, len(rows.lines)
    if announced and count < announced - 2:
        notes.append(f"the heading announces {announced:.0f} points, but there are {count}")

    held = rows.columns[: 2 if choice.maxima else 1]
    if halved := _midpoints(source, rows):
        rows = halved
        notes.append(
            "the file holds a minimum and a maximum for each time; the waveform is taken halfway "
            "between them, and its extremes as they are"
        )
    sampled = evenly_sampled(source, rows, given_hz, notes, path)
    unit = choice.signal.unit
    factor, extremes = unit.factor if unit else 1.0, None
    if halved or sampled.resampled:
        extremes = factor * float(np.nanmin(held)), factor * float(np.nanmax(held))
    return Column(
        sampled.values * factor,
        choice.signal.name or f"column {choice.signal.place + 1}",
        sampled.rate_hz,
        unit.symbol if unit else None,
        sampled.start_s,
        tuple(f"{path}: {note}" for note in notes),
        "" if source.alone else str(choice),
        extremes,
        bool(halved),
    )


def _midpoints(source: Source, rows: Rows) -> Rows | None:
    """A scope that detects peaks saves two values for each time, in two columns or two rows."""
    columns = rows.columns
    if source.choice.maxima:
        return Rows(np.vstack((columns[:2].mean(axis=0), columns[2:])), rows.lines)
    if not source.choice.axis or len(rows.lines) % 2 or len(rows.lines) < 2 * FEWEST_PAIRS:
        return None
    (lows, times), (highs, again) = columns[:, ::2], columns[:, 1::2]
    if (
        (times == again).all()
        and np.ptp(times)
        and ((lows <= highs).all() or (lows >= highs).all())
    ):
        return Rows(np.vstack(((lows + highs) / 2, times)), rows.lines[::2])
    return None
