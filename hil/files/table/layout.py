"""Where a table's samples start, and what its columns are."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from hil.errors import InputError
from hil.files.binary import LIMIT_CHANNELS
from hil.files.table import scope
from hil.files.table.cells import Dialect, cell_at, is_comment, is_missing, sniff
from hil.files.table.fields import Field, with_roles
from hil.files.table.headings import MOST_SETTINGS, SIDE_COLUMNS, Heading, is_setting
from hil.files.table.notation import Notation, notation_of
from hil.files.table.programs.plain import Plain
from hil.files.table.text_lines import head_of, probes_of
from hil.files.text import FilePath

Row = list[str]

BODY_LINES = 200  # the last lines of the head, which show what the samples look like
CORRUPT_NUMBER = (
    r"(?i)[-+]?(?:nan|inf|infinity)|n/?a|null|none|#[A-Z/0]+[!?]|#N/A|#+|!+"
    r"|[-+]?\d*\.\d\S*|[-+]?\d+[a-z?]\d*"
)
LONGEST_NAME = 300
WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
CONVERTER, PIN = r"(?i)(?:adc|dac)\d?", r"A\d"
READING_UNIT = r"[numkµ]?[VA] ?(?:[AD]C)?"
LEVEL_WORD = r"(?i)true|false|high|low|on|off|[hlxz]"


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int
    width: int
    fields: tuple[Field, ...]  # the columns that hold numbers
    notations: Mapping[int, Notation]  # by place
    settings: scope.Settings
    unread: Mapping[int, str]  # by place, a cell of each column that may be numbers in another form


def find_layout(plain: Plain, path: FilePath, *, gaps: bool = False) -> Layout:
    head = head_of(plain.text, path)
    lines = [line for line in head if not is_comment(line[1])]
    numeric = [line for line in lines if re.search(r"\d", line[1])]
    later = numeric[len(numeric) // 2 :]
    dialect = sniff(head, later[-BODY_LINES:], path)
    rows = {number: dialect.cells(line) for number, line in lines}
    body = [rows[number] for number, _ in later[-BODY_LINES:]]
    if (width := max(map(len, body), default=0)) > LIMIT_CHANNELS:
        raise InputError(
            f"{path} has more than the limit of {LIMIT_CHANNELS} columns; put each signal in a "
            "column, and each sample on a line of its own"
        )
    probes = [dialect.cells(line) for line in probes_of(plain.text, head)]

    notations, unread, shown = {}, {}, [rows[number] for number, _ in later] + probes
    for place in range(width):
        radix = plain.radixes[place] if place < len(plain.radixes) else None
        notation = notation_of([cell_at(row, place) for row in shown], dialect, radix)
        if len(_values(body, place, notation)) > len(body) / 2 or (
            gaps and _ends_in_a_gap([*rows.values()], body, place, notation)
        ):
            notations[place] = notation
        else:
            _check_words(cells := [cell_at(row, place) for row in body], shown, place, path)
            if len({cell for cell in cells if re.search(r"\d", cell)}) > max(len(cells) / 4, 8):
                unread[place] = cells[-1]
    if not notations:
        where = f", line {lines[-1][0]}: {lines[-1][1][:40]!r} is not numeric;" if lines else ":"
        raise InputError(f"{path}{where} found no column of numbers; give a table of samples")

    first_line = [*rows][_first_sample([*rows.values()], notations, body[-1], bool(plain.names))]
    samples = [row for number, row in rows.items() if number >= first_line]
    heading = Heading([ln for ln in head if ln[0] < first_line], samples, [*notations], dialect)
    fields = with_roles(
        [_field(place, notation, plain, heading) for place, notation in notations.items()],
        *([_values(part, *each) for each in notations.items()] for part in (samples, probes)),
    )
    fields = [
        replace(field, unit=field.unit or scope.vertical_unit(heading.rows, field.place))
        if field.role not in ("time", "index")
        else field
        for field in fields
    ]
    settings = scope.read_settings(heading.rows)
    settings = replace(settings, rate_hz=plain.rate_hz or settings.rate_hz)
    usual = sorted(map(len, body))[len(body) // 2]
    return Layout(dialect, first_line, usual, tuple(fields), notations, settings, unread)


def _field(place: int, notation: Notation, plain: Plain, heading: Heading) -> Field:
    name, stated = (
        cell_at(row, place)[:LONGEST_NAME].translate(WIDE_BRACKETS)
        for row in (plain.names or heading.names, plain.units or heading.units)
    )
    unit = scope.parse_unit(stated) or scope.split_name(name)[1]
    if notation.symbol:
        unit = scope.Unit(notation.symbol)
    if notation.is_clock:
        return Field(place, name, unit, "time")
    return Field(place, name, unit, "index" if stated.lower() == "sequence" else "signal")


def _values(rows: Sequence[Row], place: int, notation: Notation) -> list[float]:
    values = (notation.parse(cell_at(row, place)) for row in rows)
    return [value for value in values if value is not None]


def _ends_in_a_gap(head: list[Row], body: list[Row], place: int, notation: Notation) -> bool:
    if sum(is_missing(cell_at(row, place)) for row in body) < len(body) / 2:
        return False
    return len(_values(head, place, notation)) > MOST_SETTINGS


def _check_words(cells: list[str], shown: list[Row], place: int, path: FilePath) -> None:
    """A column of words may change what the numbers beside it mean."""
    words = sorted({cell_at(row, place) for row in shown})
    listed = ", ".join(word[:20] for word in words[:8])
    if len(words) > 1 and all(re.fullmatch(READING_UNIT, word) for word in words):
        raise InputError(
            f"{path}: the unit in column {place + 1} changes ({listed}); record on one range"
        )
    turn = len(set(cells))
    in_turn = 1 < turn <= len(cells) / 4 and cells[turn:] == cells[:-turn]
    if in_turn and all(cells) and not any(re.fullmatch(LEVEL_WORD, cell) for cell in cells):
        raise InputError(
            f"{path}: column {place + 1} shows that the rows hold several signals in turn "
            f"({listed}); keep the rows of one"
        )


def _first_sample(
    rows: Sequence[Row], notations: Mapping[int, Notation], typical: Row, named: bool
) -> int:
    """`named` says that the names have been read already, and are not among the rows."""
    first = min(notations)

    def numbers(row: Row) -> list[bool]:
        return [each.parse(cell_at(row, place)) is not None for place, each in notations.items()]

    def is_labelled(row: Row) -> bool:
        """Whether the row is a setting above the samples, such as LabVIEW's "Delta_X"."""
        return 0 < first < SIDE_COLUMNS and row[0][:1].isalpha() and not typical[0][:1].isalpha()

    start = next((n for n, row in enumerate(rows) if numbers(row)[0] and not is_labelled(row)), 0)
    if not (start or named) and len(rows) > 1 and _names_words(rows, first):
        return 1
    # A corrupt first sample must be reported, not taken for a heading.
    while start:
        row = rows[start - 1]
        under_names = start == 2 and len(rows[0]) == len(row) and not any(numbers(rows[0]))
        fits = len(notations) > 1 and all(numbers(row)[1:]) and not is_labelled(row)
        if not (
            re.fullmatch(CORRUPT_NUMBER, cell_at(row, first))
            or ((named or under_names) and fits and not is_setting(row))
        ):
            break
        start -= 1
    return start


def _names_words(rows: Sequence[Row], place: int) -> bool:
    """Whether the first row is a name that is also a hexadecimal word."""
    name, after = (cell_at(row, place) for row in rows[:2])
    return bool(re.fullmatch(CONVERTER, name) or (re.fullmatch(PIN, name) and len(after) != 2))
