"""Where a table's samples start, and what its columns are."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from hil.errors import InputError
from hil.files.table import scope
from hil.files.table.cells import (
    Dialect,
    Line,
    clock_seconds,
    is_blank,
    is_comment,
    is_missing,
    sniff,
)
from hil.files.text import FilePath

LIMIT_LINE = 100_000  # characters
HEAD_LINES = 2000  # the samples must start within these
HEAD_CHARACTERS = 1 << 20
BODY_LINES = 200  # the last lines of the head, which show what the samples look like
SIDE_COLUMNS = 3  # Tektronix and older Siglent scopes fill this many columns with settings
MOST_SETTINGS = 50  # rows of them beside the samples
FEWEST_STEPS = 16  # that show a column to be even
CORRUPT_NUMBER = (
    r"(?i)[-+]?(?:nan|inf|infinity)|n/?a|null|none|#[A-Z/0]+[!?]|#N/A|#+"
    r"|[-+]?\d*\.\d\S*|[-+]?\d+[a-z?]\d*"
)

Role = Literal["time", "index", "signal"]


@dataclass(frozen=True)
class Field:
    place: int  # from 0
    name: str
    unit: scope.Unit | None
    role: Role
    clock: bool = False  # written as 12:00:01.5


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int
    width: int
    fields: tuple[Field, ...]  # the columns that hold numbers
    settings: scope.Settings


def find_layout(text: str, path: FilePath, *, gaps: bool = False) -> Layout:
    lines = _head(text, path)
    plain = [line for line in lines if not is_comment(line[1])]
    numeric = [line for line in plain if re.search(r"\d", line[1])]
    body = numeric[-min(BODY_LINES, (len(numeric) + 1) // 2) :]
    dialect = sniff(lines, body, path)
    rows = [dialect.cells(line) for _, line in body]
    width = max(map(len, rows), default=0)
    places = [
        place
        for place in range(width)
        if sum(_value(dialect, row, place) is not None for row in rows) > len(rows) / 2
        or (gaps and _ends_in_a_gap(dialect, plain, rows, place))
    ]
    if not places:
        where = f", line {plain[-1][0]}: {plain[-1][1][:40]!r} is not numeric;" if plain else ":"
        raise InputError(f"{path}{where} found no column of numbers; give a table of samples")

    table = [(number, dialect.cells(line)) for number, line in plain]
    start = _first_sample([row for _, row in table], dialect, places, rows[-1])
    first_line = table[start][0]
    above = [
        dialect.cells(re.sub(r"^\s*(?:#|%|//)\s*(?=[^\s,;])", "", line))
        for number, line in lines
        if number < first_line
    ]
    samples = [row for _, row in table[start:]]
    beside = [row[:SIDE_COLUMNS] for row in samples[:50]] if places[0] >= SIDE_COLUMNS else []
    # With spaces between cells, a setting is a whole line.
    whole = [[line.strip()] for number, line in lines if number < first_line]
    # Above a single column, the settings have a separator that the samples do not show.
    split = [] if dialect.separator else [Dialect(",").cells(line) for (line,) in whole]
    heading = above + beside + whole + split
    settings = scope.read_settings(heading)
    source = next((row[1] for row in beside if row[0] == "Source" and len(row) > 1), "")

    names, units = _headings(above, places, dialect)
    fields = []
    for place in places:
        name = _cell(names, place) or (source if place == places[-1] else "")
        unit = scope.parse_unit(_cell(units, place)) or scope.split_name(name)[1]
        values = [value for row in samples if (value := _value(dialect, row, place)) is not None]
        clock = any(clock_seconds(_cell(row, place)) is not None for row in rows[-3:])
        role = (
            "time" if clock else role_of(name, unit, values, place == places[0], len(places) == 1)
        )
        if _cell(units, place).lower() == "sequence":
            role = "index"
        if role == "signal":
            unit = unit or scope.vertical_unit(heading, place)
        fields.append(Field(place, name, scope.Unit("s") if clock else unit, role, clock))
    usual = sorted(map(len, rows))[len(rows) // 2]
    return Layout(dialect, first_line, usual, tuple(fields), settings)


def check_length(line: str, number: int, path: FilePath) -> None:
    if len(line) > LIMIT_LINE:
        raise InputError(
            f"{path}, line {number}: longer than the limit of {LIMIT_LINE:,} characters; "
            "put each sample on a line of its own"
        )


def _head(text: str, path: FilePath) -> list[Line]:
    lines = []
    for number, line in enumerate(io.StringIO(text[:HEAD_CHARACTERS]), 1):
        check_length(line, number, path)
        cut = len(text) > HEAD_CHARACTERS and not line.endswith("\n")
        if not (cut or is_blank(line) or re.match(r'(?i)"?sep=.', line)):
            lines.append((number, line.rstrip("\n")))
        if len(lines) == HEAD_LINES:
            break
    return lines


def _cell(row: Sequence[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _value(dialect: Dialect, row: Sequence[str], place: int) -> float | None:
    number = dialect.number(_cell(row, place))
    return clock_seconds(_cell(row, place)) if number is None else number


def _ends_in_a_gap(dialect: Dialect, head: list[Line], body: list[list[str]], place: int) -> bool:
    if sum(is_missing(_cell(row, place)) for row in body) < len(body) / 2:
        return False
    values = [_value(dialect, dialect.cells(line), place) for _, line in head]
    return len(values) - values.count(None) > MOST_SETTINGS


def _first_sample(
    rows: Sequence[list[str]], dialect: Dialect, places: list[int], typical: list[str]
) -> int:
    def numbers(row: list[str]) -> list[bool]:
        return [_value(dialect, row, place) is not None for place in places]

    def is_setting(row: list[str]) -> bool:
        """Whether the row is a setting above the samples, such as LabVIEW's "Delta_X"."""
        return (
            0 < places[0] < SIDE_COLUMNS and row[0][:1].isalpha() and not typical[0][:1].isalpha()
        )

    start = next((n for n, row in enumerate(rows) if numbers(row)[0] and not is_setting(row)), 0)
    # A corrupt first sample must be reported, not taken for a heading.
    while start:
        row = rows[start - 1]
        under_names = start == 2 and len(rows[0]) == len(row) and not any(numbers(rows[0]))
        fits = len(places) > 1 and all(numbers(row)[1:]) and not is_setting(row)
        setting = scope.read_settings([row]) != scope.read_settings([])
        if not (
            re.fullmatch(CORRUPT_NUMBER, _cell(row, places[0]))
            or (under_names and fits and not setting)
        ):
            break
        start -= 1
    return start


def _headings(
    above: list[list[str]], places: list[int], dialect: Dialect
) -> tuple[list[str], list[str]]:
    """The rows of names and of units; either may be empty."""
    if dialect.separator is None:  # "Time (s)" is one name
        above = [re.findall(r"\S+(?: [(\[]\S*[)\]])?", " ".join(row)) for row in above]
        above = [[" ".join(row)] if places == [0] else row for row in above]
    rows = [row for row in above[-2:] if any(_cell(row, place) for place in places)]
    if not rows:
        return [], []
    last = rows[-1]
    if all(scope.is_unit(_cell(last, place)) for place in places):
        named = len(rows) == 2 and all(_cell(rows[0], place) for place in places[-1:])
        if named and not re.match(r"(?i)horizontal|vertical|sample (rate|int)", rows[0][0]):
            return rows[0], last
    is_setting = scope.read_settings([last[:2]]) != scope.read_settings([])
    if (is_setting and len(places) > 1) or last[0].endswith(":") or not _cell(last, places[-1]):
        return [], []
    if dialect.separator is None and len(last) > places[-1] + 1:
        return [], []  # a title
    return last, []


def role_of(
    name: str, unit: scope.Unit | None, values: list[float], first: bool, alone: bool
) -> Role:
    steps = sorted(after - before for before, after in pairwise(values))
    odd = 2 + len(steps) // 50  # a broken axis must be reported, and not pass for a signal
    even = len(steps) >= FEWEST_STEPS and 0 < steps[-1 - odd] <= 1.5 * steps[odd]
    timed = unit.symbol == "s" if unit else scope.is_time(name)
    if alone:
        return "time" if timed and even else "signal"
    if unit:
        return "time" if timed else "signal"
    rising = even or (sum(step < 0 for step in steps) <= len(steps) // 50 and sum(steps) >= 0)
    counting = steps.count(1) > 0.8 * len(steps) and values[0] == round(values[0])
    if timed:
        return "time" if rising or len(name) > 1 else "signal"
    if not rising or values[0] == values[-1]:
        return "signal"
    # Whatever its name and language, a first column that rises evenly is an axis.
    axis = first and (even or not name)
    if axis or re.fullmatch(scope.INDEX, name, re.IGNORECASE):
        if counting:
            return "index"
        mean = sum(steps) / len(steps)
        if name.lower() == "x" or (axis and (even or steps[len(steps) * 9 // 10] < 20 * mean)):
            return "time"
    return "signal"
