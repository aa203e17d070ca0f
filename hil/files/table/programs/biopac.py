"""Biopac's AcqKnowledge: the interval, a name and a unit for each channel, then their lengths."""

import re
from collections.abc import Sequence

from hil.errors import InputError
from hil.files.table import scope
from hil.files.table.cells import Line
from hil.files.table.programs.plain import Plain, below, cells_of, find
from hil.files.text import FilePath


def read(text: str, head: Sequence[Line], path: FilePath) -> Plain | None:
    interval = find(head, rf"({scope.NUMBER}) *([a-zµ]*sec)/sample")
    channels = find(head, r"(\d{1,3}) channels?\b")
    if not (interval and channels and (unit := scope.parse_unit(interval[1][2]))):
        return None
    step_s, count = float(interval[1][1].replace(",", ".")) * unit.factor, int(channels[1][1])
    rest = [line for line in head if line[0] > channels[0]]
    top = find(
        rest, r"(?:\w*\W+)?CH\d+\"?\s*(?:[\t;,|]\W*CH\d+\"?\s*)*[\s;,|]*$|[-+.\d]+(?:[\t;,]|$)"
    )
    said = {n: line.strip(' \t;,|"') for n, line in rest if top and n < top[0]}
    if len(said) != 2 * count:  # a channel without a unit leaves an empty line
        said = {n: said.get(n, "") for n in range(channels[0] + 1, top[0] if top else 0)}
    if not top or len(said) != 2 * count:
        raise InputError(
            f"{path}, line {channels[0]}: this Biopac heading lacks a name and a unit for each of "
            f"its {count} channels; export the file again"
        )
    names, units = [*said.values()][::2], [*said.values()][1::2]
    last, columns = top[0] - 1, cells_of(top[1].string)
    if columns[-1].upper().startswith("CH"):
        last = top[0]
        names = [f"{name} ({ch})" for name, ch in zip(names, columns[-count:], strict=False)]
        after = [line for line in rest if line[0] > last][:1]
        lengths = r"[\s;,|\"]*" if len(columns) == count else r"\"*[\t;,|][\s\"]*"
        if after and re.fullmatch(lengths + r"\d+(?:[\d\s;,|\"]|samples)*", after[0][1]):
            last = after[0][0]
    if len(columns) > count:
        names, units = ["time", *names], [columns[0], *units]
    return Plain(below(text, last), names, units, rate_hz=1 / step_s if step_s > 0 else None)
