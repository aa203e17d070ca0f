"""What the analyses of captures share."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hil.errors import InputError
from hil.files.table import Column, read_column
from hil.files.table.choice import Wanted
from hil.results.measurement import Measurement
from hil.results.plot import Plot

Notify = Callable[[str], None]


@dataclass(frozen=True)
class Analysis:
    """The measurements of a capture. Calling `plots` makes its plots."""

    measurements: list[Measurement]
    plots: Callable[[], list[Plot]]


def print_note(text: str) -> None:
    """On standard error, which keeps JSON clean."""
    print(f"note: {text}", file=sys.stderr)


def read_table(
    file: Path, column: str | None, rate_hz: float | None, notify: Notify, wanted: Wanted
) -> Column:
    found = read_column(file, column, rate_hz, wanted=wanted)
    if found.midpoints and wanted != "waveform":
        raise InputError(
            f"{file} holds a minimum and a maximum for each time, which give no spectrum; record "
            "again without peak detection"
        )
    if found.chosen:
        notify(f"reading {found.chosen}")
    for note in found.notes:
        notify(note)
    return found


def rate_of(found: Column, file: Path) -> float:
    if found.rate_hz is None:
        raise InputError(f"{file} does not give its sample rate; add --rate HZ")
    return found.rate_hz
