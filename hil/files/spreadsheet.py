"""CSV whose text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from datetime import datetime

Cell = str | float | bool | datetime | None

MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
CONVERTED = re.compile(
    rf"""[=+\-@'#＝＋－＠].*  # a formula, an error value, or text that has the mark already
    | true | false
    # A number, date or time: 007, 1E5, 3-4, MAR1, 5 pm, 2024-01-02T03:04
    | (?=.*\d) (?:{MONTH}|[\W\d]) (?:{MONTH}|[ap]m?|[et]|[\W\d])*
    """,  # noqa: RUF001
    re.IGNORECASE | re.VERBOSE,
)


def as_text(text: str) -> str:
    """Prefix an apostrophe if a spreadsheet would read the text as anything else."""
    return f"'{text}" if CONVERTED.fullmatch(text) else text


def unmarked(cell: str) -> str:
    """Undoes `as_text`, and the other common mark, ="007"."""
    if cell.startswith("'") and CONVERTED.fullmatch(cell[1:]):
        return cell[1:]
    quoted = re.fullmatch(r'="([^"]+)"', cell)
    return quoted[1] if quoted else cell


def csv_text(headings: Sequence[str], rows: Sequence[Mapping[str, Cell]]) -> str:
    """Starts with a byte-order mark, without which Excel does not take it for UTF-8."""
    out = io.StringIO()
    plain = csv.writer(out)
    # Where the separator is a semicolon, one in an unquoted cell would start a new cell.
    quoted = csv.writer(out, quoting=csv.QUOTE_ALL)
    plain.writerow(headings)
    for row in rows:
        cells = [_cell(row.get(heading)) for heading in headings]
        (quoted if any(";" in cell for cell in cells) else plain).writerow(cells)
    return "\ufeff" + out.getvalue()


def _cell(value: Cell) -> str:
    match value:
        case None:
            return ""
        case str():
            return as_text(value)
        case bool():
            return str(value).lower()
        case datetime():
            return value.isoformat()
    return repr(value).removesuffix(".0")
