"""Vivado's logic analyser: a row under the names gives each column's radix."""

import re
from collections.abc import Sequence

from hil.errors import InputError
from hil.files.table.cells import Line
from hil.files.table.programs.plain import Plain, below, cells_of, find
from hil.files.text import FilePath

RADIXES = {"bin": 2, "oct": 8, "dec": 10, "sig": 10, "uns": 10, "hex": 16}
WORD = r"(?:bin(?:ary)?|oct(?:al)?|dec(?:imal)?|(?:un)?signed|hex(?:adecimal)?)"


def read(text: str, head: Sequence[Line], path: FilePath) -> Plain | None:
    if find(head, r"Sample in Buffer\W+Sample in Window"):
        last = cells_of(text[-100_000:].rstrip().rpartition("\n")[2])[:2]
        if len(set(last)) == 2 and all(map(str.isdigit, last)):
            raise InputError(
                f"{path} holds several capture windows, with breaks between them; capture one "
                "window, or keep the rows of one"
            )
    found = find(head[1:], rf"radix\W*{WORD}|{WORD}(?:\W+{WORD})*\W*$")
    if not found or re.fullmatch(r"(?i)(?:\W*dec)+\W*", found[1].string):  # a hexadecimal word too
        return None
    number, row = found[0], cells_of(re.sub(r"(?i)radix[ :=-]*", "", found[1].string))
    names = cells_of([line for above, line in head if above < number][-1])
    return Plain(below(text, number), names, radixes=[RADIXES.get(c[:3].lower()) for c in row])
