"""One input of the multiplexer, from the `slot,code` rows of `hil monitor` or `hil analyze iq`."""

from pathlib import Path

import numpy as np

from hil.errors import InputError
from hil.files.table import Column, read_column
from hil.procedures.telemetry import channel
from hil.telemetry.backscatter import Received


def read_slot(file: Path, slot: str, frame_rate_hz: float | None) -> Column:
    """NaN marks the lost frames."""
    slots, codes = (
        read_column(file, name, frame_rate_hz, gaps=True).values for name in ("slot", "code")
    )
    if frame_rate_hz is None:
        raise InputError(
            f"{file} does not give its rate; add --rate with its rows a second, which is the "
            "chip's measured bit rate over the length of a frame"
        )
    count = min(len(slots), len(codes))
    index = np.flatnonzero(np.isfinite(slots[:count] + codes[:count]))
    present = [f"{number:g}" for number in np.unique(slots[index])]
    if slot not in present:
        raise InputError(f"{file} has no slot {slot}; choose among {', '.join(present[:16])}")
    own = slots == int(slot)
    turns = np.flatnonzero(own[1:] & ~own[:-1])  # of the multiplexer, to this slot
    every = int(np.median(np.diff(turns))) if len(present) > 1 and len(turns) > 1 else 1
    frames = Received(
        index, slots[index].astype(np.int64), codes[index].astype(np.int64), index / frame_rate_hz
    )
    values, start_s = channel(frames, int(slot), every)
    lost = len(slots) - len(index)
    notes = (f"{file}: {lost} of {len(slots)} frames were lost; kept as gaps",) if lost else ()
    return Column(values, f"slot {slot}", frame_rate_hz / every, start_s=start_s, notes=notes)
