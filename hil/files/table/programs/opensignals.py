"""OpenSignals, of BITalino and biosignalsplux: a line of JSON describes each device's columns."""

import json
from collections.abc import Sequence

from hil.errors import InputError
from hil.files.table.cells import Line
from hil.files.table.programs.plain import Plain, below, cells_of, find
from hil.files.text import FilePath


def read(text: str, head: Sequence[Line], path: FilePath) -> Plain | None:
    found = find(head, r"#\s*\{.*sampling rate")
    if not (found and find(head, r"#\s*OpenSignals")):
        return None
    number, line = found[0], found[1].string
    if line.startswith('"'):  # a spreadsheet has saved it again
        line = cells_of(line)[0]
    try:
        described = json.JSONDecoder().raw_decode(line, line.index("{"))[0]
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        names = []
        for device in devices:
            sensors = dict(zip(device["label"], device["sensor"], strict=True))
            names += [f"{sensors[c]} ({c})" if c in sensors else str(c) for c in device["column"]]
        (rate_hz,) = {float(device["sampling rate"]) for device in devices}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}, line {number}: this OpenSignals heading is damaged; export the file again"
        ) from None
    return Plain(below(text, number), names, rate_hz=rate_hz)
