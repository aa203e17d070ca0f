"""ADInstruments' LabChart: rows such as `Interval=` and `ChannelTitle=` above each block."""

import re
from collections.abc import Sequence

from hil.errors import InputError
from hil.files.table import scope
from hil.files.table.cells import Line
from hil.files.table.programs.plain import Plain, below, cells_of, find
from hil.files.text import FilePath


def read(text: str, head: Sequence[Line], path: FilePath) -> Plain | None:
    if not find(head, "ChannelTitle="):
        return None
    if (blocks := text.count("ChannelTitle=")) > 1:
        raise InputError(
            f"{path} holds {blocks} blocks of LabChart, with breaks between them; export one block"
        )
    heading = {number: cells_of(line) for number, line in head if re.match(r'[\s"]*\w+=', line)}
    rows = {cells[0]: cells[1:] for cells in heading.values()}
    names = rows.get("ChannelTitle=", [])
    # Where no units are converted, UnitName is * or absent, and the samples are in Range's unit.
    units = [cell.rpartition(" ")[2] for cell in rows.get("Range=", len(names) * [""])]
    for place, unit in enumerate(rows.get("UnitName=", [])[: len(units)]):
        units[place] = units[place] if unit == "*" else unit
    # The times and their dates are optional, and comments follow the last channel.
    width = max(len(cells_of(line.partition("#")[0])) for _, line in head[-20:])
    axes = ["date", "time"][2 - min(max(width - len(names), 0), 2) :]
    rate_hz = scope.read_settings([["dt", *rows.get("Interval=", [])]]).rate_hz
    return Plain(below(text, max(heading)), axes + names, len(axes) * [""] + units, (), rate_hz)
