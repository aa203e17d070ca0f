"""The sheets of an Excel or OpenDocument workbook, through python-calamine, as text."""

import csv
import io
import re
from datetime import date, time, timedelta

from hil.errors import InputError
from hil.files.library import in_own_process
from hil.files.text import LIMIT_BYTES, FilePath, check_size

Cell = float | str | bool | date | time | timedelta
Sheet = list[list[Cell]]

OFFICE_97 = b"\xd0\xcf\x11\xe0"
MEMBERS = re.compile(rb"xl/workbook\.|opendocument\.spreadsheet")
EXACT = 1e15  # a spreadsheet keeps 15 digits
FEWEST_ROWS = 16  # with numbers, in a sheet of samples


def is_workbook(data: bytes) -> bool:
    return data.startswith(OFFICE_97) or (data.startswith(b"PK") and bool(MEMBERS.search(data)))


def read_sheets(data: bytes, path: FilePath) -> dict[str, Sheet]:
    """The visible sheets that hold anything, by name."""
    check_size(len(data), path, LIMIT_BYTES)
    sheets = in_own_process(sheets_of, "python_calamine", "workbook", data, path)
    if not sheets:
        raise InputError(f"{path} is an empty workbook")
    return sheets


def sheets_of(data: bytes, path: FilePath) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [it.name for it in book.sheets_metadata if it.visible == SheetVisibleEnum.Visible]
    sheets: dict[str, Sheet] = {}
    for name in names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if any(cell != "" for row in rows for cell in row):
            sheets[name] = rows
    return sheets


def sheet_of_samples(data: bytes, column: str | None, path: FilePath) -> tuple[str, str | None]:
    """The text of the sheet that `column` names, as in `Sheet2!CH1`, and the rest of `column`."""
    sheets = read_sheets(data, path)
    name, mark, rest = (column or "").rpartition("!")
    if mark and name.strip("'") in sheets:
        return as_text(sheets[name.strip("'")]), rest or None
    names = [name for name, rows in sheets.items() if _holds_samples(rows)] or [*sheets]
    if mark or len(names) > 1:
        raise InputError(
            f"{path} has the sheets {', '.join(map(repr, sheets))}; choose one with --column "
            f"'{names[0]}!', or with a column's name after the '!'"
        )
    return as_text(sheets[names[0]]), column


def as_text(rows: Sheet) -> str:
    """With tabs between the cells, and each row on the line of its number."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(map(cell_text, row) for row in rows)
    return text.getvalue()


def cell_text(cell: Cell) -> str:
    if isinstance(cell, float | int):
        if abs(cell) >= EXACT:
            return f"{cell:.16E}"
        return str(int(cell)) if cell == int(cell) else repr(cell)
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    if type(cell) is date:  # as python-calamine gives a time of 00:00
        return f"{cell}T00:00:00"
    return " ".join(cell.splitlines()) if isinstance(cell, str) else cell.isoformat()


def _holds_samples(rows: Sheet) -> bool:
    numeric = (any(re.match(r"[-+]?\d", cell_text(cell)) for cell in row) for row in rows[:2000])
    return sum(numeric) >= FEWEST_ROWS
