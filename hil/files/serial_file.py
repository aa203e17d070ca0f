"""A list of serial numbers in a file: text, or a spreadsheet's workbook."""

from hil.errors import InputError
from hil.files.serial_list import (
    HEADING_ROWS,
    SERIAL_HEADING,
    SerialList,
    heading_label,
    parse_serials,
)
from hil.files.text import FilePath, decode, read_bytes
from hil.files.workbook import Sheet, as_text, cell_text, is_workbook, read_sheets
from hil.results.serials import first_few


def read_serial_file(path: FilePath) -> SerialList:
    data = read_bytes(path)
    if not is_workbook(data):
        return parse_serials(decode(data, path, words_matter=True), str(path))
    sheets = read_sheets(data, path)
    names = [name for name, rows in sheets.items() if _has_heading(rows)] or [*sheets]
    if len(names) > 1:
        raise InputError(
            f"{path} has the sheets {', '.join(map(repr, names))}; put `serial` over the column to "
            "use, on one sheet only"
        )
    rows = sheets[names[0]]
    found = parse_serials(as_text(rows), str(path))
    notices = [*found.notices, *[f"{path}: read the sheet {names[0]!r}"] * (len(sheets) > 1)]

    # A spreadsheet shows a number or a date in a format that is not part of its value.
    cells = [cell for row in rows for cell in row]
    texts = {cell_text(cell).strip() for cell in cells if isinstance(cell, str)}
    typed = {cell_text(cell): cell for cell in cells if cell_text(cell) not in texts}
    changed = [serial for serial in found.serials if serial in typed]
    if odd := [it for it in changed if not (it.isdigit() and type(typed[it]) in (int, float))]:
        raise InputError(
            f"{path}: the spreadsheet has made a date or a value of {first_few(odd)}; format the "
            "column as text, and enter the serial numbers again"
        )
    if changed:
        notices.append(
            f"{path}: {first_few(changed)} stored as numbers, so without any leading zeros that "
            "the sheet shows"
        )
    return SerialList(found.serials, tuple(notices))


def _has_heading(rows: Sheet) -> bool:
    labels = (heading_label(cell_text(cell)) for row in rows[:HEADING_ROWS] for cell in row)
    return any(map(SERIAL_HEADING.fullmatch, labels))
