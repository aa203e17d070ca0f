"""How a table writes its cells: separator, decimal mark and numbers."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from hil.errors import InputError
from hil.files.text import FilePath

Line = tuple[int, str]  # with its number

WITH_COMMA = r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?"
FEWEST_TIMES = 16  # that rise, and so may be a column of their own
THOUSANDS = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"
TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
SUFFIX = r"(?<=\d) ?(?=[^\W\d])(?P<prefix>Meg|meg|MEG|[fpnuµμmkKMG])?(?P<unit>[VAs])?"
COMMENT = re.compile(r'\s*"?(?:%|//|#(?![A-Z/0]+[!?]|N/A|NV\b|#+\s*(?:[,;\t]|$)))')
MISSING = "", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"
LEADS_OFF = re.compile(r"!+|leads?[ _-]?off\W*", re.IGNORECASE)  # as an AD8232's sketch prints it


@dataclass(frozen=True)
class Dialect:
    separator: str | None  # None for any run of spaces
    decimal: str = "."

    def cells(self, line: str) -> list[str]:
        if '"' in line:
            line = line if self.separator else line.strip()
            cells = next(csv.reader([line], delimiter=self.separator or " ", skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """None unless it is a finite number. The other decimal mark may only group thousands."""
        other = "," if self.decimal == "." else "."
        if other not in cell and "_" not in cell:
            try:
                value = float(cell.replace(",", "."))
                return value if math.isfinite(value) else None
            except ValueError:
                pass
        cell = cell.translate(TYPOGRAPHY).strip("' ")
        if re.fullmatch(r"0[xX][0-9a-fA-F]{1,13}", cell):
            return float(int(cell, 16))
        if grouped := re.match(THOUSANDS % f"[{other} ']" + r"(?!\d)", cell):
            cell = re.sub(r"[^-\d]", "", grouped[0]) + cell[grouped.end() :]
        if other in cell or not re.fullmatch(r"[-+]?\d{1,99}([.,]\d*)?([eE][-+]?\d\d?)?", cell):
            return None
        return float(cell.replace(",", "."))


def cell_at(row: Sequence[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def is_comment(line: str) -> bool:
    """Whether the line is a comment. A spreadsheet's #N/A, #DIV/0! or #### is not one."""
    return bool(COMMENT.match(line))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or bool(LEADS_OFF.fullmatch(cell))


def is_blank(line: str) -> bool:
    return not line.strip(' \t\n,;|"\xa0\u200b')


def sniff(lines: Sequence[Line], body: Sequence[Line], path: FilePath) -> Dialect:
    """Detect the dialect from `body`: the last of `lines`, which lie past any heading."""
    body = [(number, re.sub(SUFFIX + r"(?!\w)", "", text)) for number, text in body]
    texts = [re.sub(r'"[^"]*"', '""', text) for _, text in body]
    common = [mark for mark in ";\t|," if sum(mark in text for text in texts) > len(texts) / 2]
    if "\t" in common and any(re.search(r",\s*\t", text) for text in texts):
        common.remove("\t")  # it only aligns the columns
    separator = common[0] if common else None
    if separator == "," and _comma_is_decimal(lines, body, path):
        separator = None
    cells = [(number, cell) for number, text in body for cell in Dialect(separator).cells(text)]
    return Dialect(separator, _decimal_mark(cells, separator, path))


def _comma_is_decimal(lines: Sequence[Line], body: Sequence[Line], path: FilePath) -> bool:
    rows = [text.split() for _, text in body]
    fitting = [row for row in rows if all(re.fullmatch(WITH_COMMA, cell) for cell in row)]
    if len(fitting) < 0.9 * len(rows):
        return False
    if len(fitting[-1]) > 1:
        return True
    # 12,5 is one number or two.
    pairs = [row[0].split(",") for row in fitting if "," in row[0]]
    headings = [*takewhile(re.compile(r"(?!\s*[-+]?\d+,)").match, (text for _, text in lines))]
    headings = [text for text in headings if not re.match(r"\s*[-+]?\d", text)]
    if headings and len(Dialect(",").cells(headings[-1])) == 2:
        return False
    if any(whole == "-0" or re.match(r"0\d|.*[eE]", part) for whole, part in pairs):
        return True
    steps = {int(after) - int(before) for (before, _), (after, _) in pairwise(pairs)}
    if steps <= {1}:
        return False
    may_be_times = len(pairs) >= FEWEST_TIMES and min(steps) > 0
    if headings and not (is_comment(headings[-1]) or may_be_times):
        return True
    number, text = next(line for line in body if "," in line[1])
    raise InputError(
        f"{path}, line {number}: {text.strip()!r} may be two columns or one number with a decimal "
        "comma; add a first line that names the columns, such as 'a,b' or 'volts'"
    )


def _decimal_mark(cells: Sequence[Line], separator: str | None, path: FilePath) -> str:
    marked = [
        (n, cell) for n, cell in cells if re.fullmatch(r"[-+−]?[\d\s']*[.,][-+\d.,eE]+", cell)
    ]
    # 1,234 is ambiguous. In any other form of number, the last mark is the decimal one.
    votes = [
        re.findall("[.,]", cell)[-1]
        for _, cell in marked
        if not re.fullmatch(THOUSANDS % "[.,]", cell) or ("." in cell and "," in cell)
    ]
    if votes:
        return max(".,", key=votes.count)
    commas = [(number, cell) for number, cell in marked if "," in cell]
    if commas and separator != ";":
        number, cell = commas[0]
        raise InputError(
            f"{path}, line {number}: the comma in {cell!r} may mark decimals or thousands; save "
            "the file with decimal points and without grouping"
        )
    if separator == ";" and marked and not commas and _only_large_are_marked(cells, marked):
        raise InputError(
            f"{path}, line {marked[0][0]}: the point in {marked[0][1]!r} may mark decimals or "
            "thousands; save the file without grouping"
        )
    return "," if commas or (separator == ";" and not marked) else "."


def _only_large_are_marked(cells: Sequence[Line], marked: Sequence[Line]) -> bool:
    return len(marked) < len(cells) and any(re.fullmatch(r"-?\d{3}", cell) for _, cell in cells)
