"""The chosen columns of a file, as it holds them: from text, or from a binary format's arrays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hil.errors import InputError
from hil.files.binary import Channel, Recording
from hil.files.table import scope
from hil.files.table.choice import Choice, Wanted, choose
from hil.files.table.fields import SEQUENCE, Field, with_roles
from hil.files.table.layout import find_layout
from hil.files.table.notation import as_signed, past_midnight
from hil.files.table.programs import plain_table
from hil.files.table.rows import OVERLOAD, Rows, read_rows
from hil.files.table.text_lines import HEAD_LINES, PROBES
from hil.files.text import FilePath

ONE_ROW = re.compile(r"\s*\[?((?:[-+.\deE]++(?:\s*+[,;]\s*+|[ \t]++)){15,}+[-+.\deE]*+)]?\s*")


@dataclass(frozen=True)
class Source:
    choice: Choice
    rows: Rows  # with a column for each of the choice's fields
    settings: scope.Settings
    alone: bool  # whether the file has no other column
    notes: tuple[str, ...] = ()
    line: str = "line"  # what a message calls a row
    clocked: bool = False  # whether the axis is written as times of day


def one_to_a_line(text: str) -> str:
    """The samples of a file that has them all on one line."""
    if "\n" not in text[: len(text) - 2] and (row := ONE_ROW.fullmatch(text)):
        return re.sub(r"\s*;\s*" if ";" in text else r"\s*,\s*|\s+", "\n", row[1])
    return text


def from_text(text: str, column: str | None, wanted: Wanted, gaps: bool, path: FilePath) -> Source:
    plain = plain_table(text, path)
    layout = find_layout(plain, path, gaps=gaps)
    choice = choose(layout.fields, column, wanted, path)
    rows = read_rows(plain.text, layout, choice.fields, path, gaps=gaps)
    notes, written = list[str](), layout.notations[choice.signal.place]
    if column is None or not choice.axis:
        unread = layout.unread.items()
        notes += [
            f"column {n + 1} is left out, as {cell[:40]!r} is not a number" for n, cell in unread
        ]
    if counts := [f for f in layout.fields if f.is_called(SEQUENCE) and f not in choice.fields]:
        notes += _skips(counts[0], read_rows(plain.text, layout, counts[:1], path, gaps=True))
    if written.is_words:
        signed = as_signed(rows.columns[0])
        if signed is not None:
            rows.columns[0] = signed
        how = written.kind + ", in two's complement since they wrap around" * (signed is not None)
        notes.append(f"column {choice.signal} is read as {how}")
    clocked = bool(choice.axis and layout.notations[choice.axis.place].is_clock)
    if clocked:
        rows.columns[-1] = past_midnight(rows.columns[-1])
    alone = len(layout.fields) == 1
    return Source(choice, rows, layout.settings, alone, tuple(notes), clocked=clocked)


def _skips(field: Field, rows: Rows) -> list[str]:
    """A note, if a wireless recorder's count of its samples leaves some out."""
    rows = rows[~np.isnan(rows.columns[0])]
    before, after = rows.columns[0, :-1], rows.columns[0, 1:]
    odd = (after != before + 1) & ~((after == 0) & (before == before.max(initial=0)))
    if not 0 < odd.sum() < len(odd) / 10:
        return []
    return [
        f"column {field} skips on line {rows.lines[1:][odd][0]} ({odd.sum()} such in all), so "
        "samples were lost, and what follows comes too early"
    ]


def from_recording(
    recording: Recording, column: str | None, wanted: Wanted, gaps: bool, path: FilePath
) -> Source:
    channels = recording.channels
    choice = choose(_fields(channels), column, wanted, path)
    signal = channels[choice.signal.place]
    if choice.axis and (
        signal.rate_hz or len(channels[choice.axis.place].values) != len(signal.values)
    ):
        choice = replace(choice, axis=None)
    if choice.maxima and len(channels[choice.maxima.place].values) != len(signal.values):
        choice = replace(choice, maxima=None)
    with np.errstate(invalid="ignore"):
        picked = np.array([channels[f.place].values for f in choice.fields], dtype=np.float64)
    if not (fine := ((np.abs(picked) < OVERLOAD) | (gaps & np.isnan(picked))).all(axis=0)).all():
        raise InputError(f"{path}, row {fine.argmin() + 1}: not a finite number; correct it")
    rows = Rows(picked, np.arange(1, picked.shape[1] + 1, dtype=np.int32))
    settings = scope.read_settings(recording.settings)
    if signal.rate_hz:
        settings = scope.Settings(signal.rate_hz, start_s=signal.start_s)
    return Source(choice, rows, settings, len(channels) == 1, recording.notes, "row")


def _fields(channels: Sequence[Channel]) -> list[Field]:
    fields = []
    heads: list[list[float]] = []
    probes: list[list[float]] = []
    for place, channel in enumerate(channels):
        unit = scope.parse_unit(channel.unit) or scope.split_name(channel.name)[1]
        fields.append(Field(place, channel.name, unit))
        values = channel.values
        spread = np.random.default_rng(0).integers(len(values), size=PROBES)
        for found, some in (heads, values[:HEAD_LINES]), (probes, values[spread]):
            found.append(some[np.isfinite(some)].astype(float).tolist())
    return with_roles(fields, heads, probes, timed=all(channel.rate_hz for channel in channels))
