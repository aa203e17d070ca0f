"""What the modules of this package give, and what they share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hil.files.table.cells import Dialect, Line


@dataclass(frozen=True)
class Plain:
    """A table, with what its heading said of the columns. Each line keeps its number."""

    text: str
    names: Sequence[str] = ()
    units: Sequence[str] = ()
    radixes: Sequence[int | None] = ()
    rate_hz: float | None = None


def cells_of(line: str) -> list[str]:
    """The cells of one line of a heading, without the empty ones at its end."""
    bare = re.sub(r'"[^"]*"', "", line)
    cells = Dialect(next((mark for mark in "\t;|" if mark in bare), ",")).cells(line)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find(head: Sequence[Line], form: str) -> tuple[int, re.Match[str]] | None:
    """The first line that starts with this form, by its number."""
    start = re.compile(rf'[\s"]*(?:{form})', re.IGNORECASE)
    return next(((number, match) for number, line in head if (match := start.match(line))), None)


def below(text: str, line: int) -> str:
    """The text with all lines up to this one emptied."""
    return "\n" * line + "".join(text.split("\n", line)[line:])
