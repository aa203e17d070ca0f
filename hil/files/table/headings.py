"""The names and units above a table's columns, and the settings around them."""

import re
from collections.abc import Sequence

from hil.files.table import scope
from hil.files.table.cells import Dialect, Line, cell_at

SIDE_COLUMNS = 3  # Tektronix and older Siglent scopes fill this many columns with settings
MOST_SETTINGS = 50  # rows of them beside the samples


class Heading:
    def __init__(
        self, lines: Sequence[Line], samples: list[list[str]], places: list[int], dialect: Dialect
    ) -> None:
        """`lines` lie above the `samples`, which have numbers at these `places`."""
        above = [dialect.cells(re.sub(r"^\s*(?:#|%|//)\s*(?=[^\s,;])", "", s)) for _, s in lines]
        sided = samples[:MOST_SETTINGS] if places[0] >= SIDE_COLUMNS else []
        beside = [row[:SIDE_COLUMNS] for row in sided]
        # With spaces between cells, a setting is a whole line.
        whole = [[line.strip()] for _, line in lines]
        # Above a single column, the settings have a separator that the samples do not show.
        split = [] if dialect.separator else [Dialect(",").cells(line) for (line,) in whole]
        self.rows = above + beside + whole + split
        self.names, self.units = _names_and_units(above, places, dialect)
        source = next((row[1] for row in beside if row[0] == "Source" and len(row) > 1), "")
        if source and not cell_at(self.names, places[-1]):
            self.names = [*(cell_at(self.names, place) for place in range(places[-1])), source]


def is_setting(row: Sequence[str]) -> bool:
    return scope.read_settings([row]) != scope.Settings()


def _names_and_units(
    above: list[list[str]], places: list[int], dialect: Dialect
) -> tuple[list[str], list[str]]:
    """The rows of names and of units; either may be empty."""
    if dialect.separator is None:  # "Time (s)" is one name
        above = [re.findall(r"\S+(?: [(\[]\S*[)\]])?", " ".join(row)) for row in above]
        above = [[" ".join(row)] if places == [0] else row for row in above]
    rows = [row for row in above[-2:] if any(cell_at(row, place) for place in places)]
    if not rows:
        return [], []
    last = rows[-1]
    if all(scope.is_unit(cell_at(last, place)) for place in places):
        named = len(rows) == 2 and all(cell_at(rows[0], place) for place in places[-1:])
        if named and not re.match(r"(?i)horizontal|vertical|sample (rate|int)", rows[0][0]):
            return rows[0], last
    if (
        (is_setting(last[:2]) and len(places) > 1)
        or last[0].endswith(":")
        or not cell_at(last, places[-1])
    ):
        return [], []
    if dialect.separator is None and len(last) > places[-1] + 1:
        return [], []  # a title
    return last, []
