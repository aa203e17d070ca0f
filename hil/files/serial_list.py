"""Lists of serial numbers, as people save them and as scanners type them."""

import csv
import itertools
import re
import time
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from hil.errors import InputError
from hil.files.spreadsheet import unmarked
from hil.results.serials import checked_serial, first_few

DELIMITERS = "\t;,"
HEADING_ROWS = 10  # a header lies within these
SERIAL_HEADING = re.compile(
    r"(?:(?:die|chip|part|device|unit|dut)\W?)?"
    r"(?:serials?(?:\W?(?:numbers?|num|nos?|nr|ids?))?|s\W?n|seriennummer|barcodes?)",
    re.IGNORECASE,
)
DIE_HEADING = re.compile(r"(?:(?:die|chip|part|device|unit|dut)s?)?\W?(?:ids?|no|number)?", re.I)
OTHER_HEADING = re.compile(
    r"(?:names?|numbers?|num[eé]ros?|n[uú]mero|nummer|nr|serien?\w*|série|codes?|labels?|lots?|wafers?"
    r"|batch|list|samples?|items?|pieces?|column|value|kennung|bauteil)\W*|.*:",
    re.IGNORECASE,
)
TOTAL = re.compile(
    r"(?:(?:grand|sub)\W?)?(?:totals?|totale|sum|summe|gesamt\w*|count|anzahl|qty|quantity|average)"
    r"(?:[\s:=].*)?",
    re.IGNORECASE,
)
QUOTED = re.compile(r"""(?:^|(?<=[\t;,])) *"(?:[^"]|"")*+"(?= *\r?(?:[\t;,]|$))""", re.MULTILINE)
FOOTER = re.compile(
    r"(?:^|\s)[^\W\d_]{3,}(?:\s[^\W\d_]{2,}|$)"
)  # such as "4 dies" or "End of list"
BREAK = "\x1f"  # stands for a line break in a cell; a serial number with one is refused
LOST_DIGITS = re.compile(r"\d[.,]\d+E\+\d\d")  # a long number that a spreadsheet has rounded
INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}
SAME_SCAN_S = 0.3  # a scanner that ends with CR LF types an empty line this soon after a code

Row = tuple[int, list[str]]  # with its line number


@dataclass(frozen=True)
class SerialList:
    serials: tuple[str, ...]
    notices: tuple[str, ...] = ()  # what was skipped


def parse_serials(text: str, source: str) -> SerialList:
    """Parse serial numbers: one on each line, all on one line, or a column of a table."""
    rows = _rows(text.translate(INVISIBLE), source)
    heading, column = _heading(rows)
    if column is None:
        heading = _surely_headings(rows[:heading], source)
    skipped, rows = rows[:heading], rows[heading:]
    notices = [
        f"{source}, line {line}: skipped the heading {' '.join(filter(None, cells))!r}"
        for line, cells in skipped
    ]
    sums = _sums(rows, column or 0)
    notices += [
        f"{source}, line {n}: skipped {' '.join(filter(None, c))!r}" for n, c in sums.items()
    ]
    rows = [row for row in rows if row[0] not in sums]
    used = sorted({index for _, cells in rows for index, cell in enumerate(cells) if cell})
    if column is not None and len(skipped[-1][1]) == 1:
        column = None  # a lone heading does not say that further cells may be dropped
    if column is None and len(rows) == 1:
        found = [(rows[0][0], cell) for cell in rows[0][1] if cell]
    else:
        if column is None and len(used) > 1:
            if not _only_first_fits([[_cell(cells, n) for _, cells in rows] for n in used]):
                raise InputError(
                    f"{source} has {len(used)} columns; head each, with `serial` over the one to "
                    "use, or give one serial number on each line (in quotes, if it has , or ;)"
                )
            notices.append(f"{source}: took the first of {len(used)} columns")
        column = min(used, default=0) if column is None else column
        found = [(line, _cell(cells, column)) for line, cells in rows]
        notices += [f"{source}, line {n}: skipped, as it has no serial" for n, s in found if not s]
    serials = [(line, _serial(cell, f"{source}, line {line}")) for line, cell in found if cell]
    if not serials:
        raise InputError(f"{source} has no serial numbers; give one on each line")
    counts = Counter(serial for _, serial in serials)
    if twice := [serial for serial, count in counts.items() if count > 1]:
        lines = ", ".join(str(line) for line, serial in serials if serial == twice[0])
        raise InputError(
            f"{source}: duplicate serial number {first_few(twice)} (the first on lines {lines}); "
            "list each die once"
        )
    return SerialList(tuple(counts), tuple(notices))


def scan_serials(lines: Iterable[str], say: Callable[[str], None]) -> SerialList:
    """Read scans until an empty line. A bad scan is refused at once; the others are kept."""
    serials: dict[str, None] = {}
    scanned_s = -SAME_SCAN_S
    for line in lines:
        if not line.strip():
            if time.monotonic() - scanned_s >= SAME_SCAN_S:
                break
            continue
        scanned_s = time.monotonic()
        try:
            if (serial := checked_serial(line.strip())) in serials:
                raise InputError(f"{serial} is a duplicate, and was not added again")
            serials[serial] = None
        except InputError as error:
            say(str(error))
    if not serials:
        raise InputError("nothing was scanned; scan each die, then press Enter on an empty line")
    return SerialList(tuple(serials))


def _rows(text: str, source: str) -> list[Row]:
    # A quoted cell may hold line breaks, which end no row.
    text = QUOTED.sub(lambda cell: cell[0].replace("\n", BREAK), text)
    numbers = itertools.accumulate((1 + it.count(BREAK) for it in text.split("\n")), initial=1)
    lines = [(n, line) for n, line in zip(numbers, text.split("\n"), strict=False) if line.strip()]
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.IGNORECASE) if lines else None
    lines = [(n, line) for n, line in lines[bool(stated) :] if not re.match(r"\s*#(\s|$)", line)]
    bare = [re.sub(r'"[^"]*"', "", line) for _, line in lines]
    commonest = max(DELIMITERS, key=lambda d: sum(d in line for line in bare))
    delimiter = stated[1] if stated else commonest
    try:
        rows = [
            (
                n,
                [
                    c.strip()
                    for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                ],
            )
            for n, line in lines
        ]
    except csv.Error as error:
        raise InputError(f"{source} is not a list of serial numbers ({error})") from None
    return [(n, cells) for n, cells in rows if any(cells)]


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _only_first_fits(columns: list[list[str]]) -> bool:
    """Whether only the first column can hold serial numbers.

    It must not be a row count, and each other column must hold words or one repeated value.
    """
    first, *others = columns
    return first != [str(n + 1) for n in range(len(first))] and all(
        len(set(cells)) == 1 or all(re.fullmatch(r"[^\W\d]*|\w+ [\w ]+", c) for c in cells)
        for cells in others
    )


def heading_label(cell: str) -> str:
    """The cell's words, as the patterns for headings take them."""
    return cell.replace("_", " ").replace(BREAK, " ").strip("#.: ")


def _heading(rows: list[Row]) -> tuple[int, int | None]:
    """How many rows come before the serial numbers, and their column if a header names it."""
    for names in SERIAL_HEADING, DIE_HEADING:
        for count, (_, cells) in enumerate(rows[:HEADING_ROWS], 1):
            for column, cell in enumerate(cells):
                label = heading_label(cell)
                # A die may be called SN or ID, but not below rows that look like serials.
                if label and names.fullmatch(label) and not _starts_as_list(rows[: count - 1]):
                    return count, column
    shapes = [_shape(cells) for _, cells in rows]
    usual = Counter(shapes[len(shapes) // 2 :]).most_common(1)
    count = 0
    while count < len(rows) // 2 + len(rows) % 2 and _is_title(shapes[count], usual[0][0]):
        count += 1
    return count, None


def _surely_headings(rows: list[Row], source: str) -> int:
    """How many of these rows are headings. One word without a digit may also be a die, like REF."""
    for count, (line, cells) in enumerate(rows):
        first, *others = filter(None, cells)
        if " " in first or not first[0].isalnum() or OTHER_HEADING.fullmatch(first):
            continue
        if first.isupper() and not (others and all(map(str.isupper, others))):
            return count
        if not others:
            raise InputError(
                f"{source}, line {line}: {first} may be a heading or a serial number; if it is a "
                "die, put a line with `serial` above it, and if not, put `# ` before it"
            )
    return len(rows)


def _sums(rows: list[Row], column: int) -> dict[int, list[str]]:
    """By line: totals, rules such as ---, and a sentence below a list of single words."""
    shapes = Counter(_shape(cells) for _, cells in rows)
    if len(rows) < 2 or not any(digits for _, digits in shapes):
        return {}
    found = {
        line: cells
        for line, cells in rows
        if any(map(TOTAL.fullmatch, [next(filter(None, cells)), *cells[column : column + 1]]))
        or not any(map(str.isalnum, "".join(cells)))
    }
    if _adds_up(rows, column):
        found.update(rows[-1:])
    for line, cells in reversed(rows):
        words = unicodedata.normalize("NFC", cells[0])
        if line not in found and not (_shape(cells)[0] and FOOTER.search(words)):
            break
        if shapes[False, True] > len(rows) / 2:
            found[line] = cells
    return found


def _adds_up(rows: list[Row], column: int) -> bool:
    """Whether the last row has a word for its serial, and the sum of a column beside it."""
    *above, last = (cells for _, cells in rows)
    if len(above) < 2 or any(map(str.isdigit, _cell(last, column))):
        return False
    columns = ([_cell(cells, n) for cells in (*above, last)] for n in range(len(last)))
    counts = ([*map(int, it)] for it in columns if all(re.fullmatch(r"\d{1,9}", c) for c in it))
    return any(sum(parts) == total and all(parts) for *parts, total in counts)


def _shape(cells: list[str]) -> tuple[bool, bool]:
    """Whether the row starts with several words, and whether with something that has digits."""
    first = next(filter(None, cells))
    if re.match(r"[=+@<-][^\s=-]", first):  # no title starts like a formula or a tag
        return False, True
    return " " in first, any(character.isdigit() for character in first)


def _is_title(shape: tuple[bool, bool], usual: tuple[bool, bool]) -> bool:
    return (shape[0] and not usual[0]) or (usual[1] and not shape[1])


def _starts_as_list(rows: list[Row]) -> bool:
    return len(rows) > 1 and all(_shape(cells) == (False, True) for _, cells in rows)


def _serial(cell: str, where: str) -> str:
    if LOST_DIGITS.fullmatch(cell):
        raise InputError(
            f"{where}: a spreadsheet has rounded this serial number to {cell}; "
            "format the column as text, and enter it again"
        )
    try:
        return checked_serial(unmarked(cell))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
