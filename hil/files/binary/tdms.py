"""NI's TDMS files, through npTDMS, which applies their scaling."""

import io
import logging
from typing import Any

import numpy as np

from hil.errors import InputError
from hil.files.binary.recording import Channel, Recording, rate_of
from hil.files.text import FilePath

LEAD_IN_BYTES = 28  # of each segment, whose length follows at LENGTH_AT
LENGTH_AT = 12
BIG_ENDIAN = 1 << 6


class _Strict(logging.Handler):
    """npTDMS only logs that it leaves samples out or unscaled."""

    def emit(self, record: logging.LogRecord) -> None:
        if "decoding" not in (message := record.getMessage()):  # of a name, which does no harm
            raise ValueError(message)


def read(data: bytes, path: FilePath) -> Recording:
    from nptdms import TdmsFile

    log, strict = logging.getLogger("nptdms"), _Strict(logging.WARNING)
    log.addHandler(strict)
    try:
        return _recording(TdmsFile.read(io.BytesIO(data)), data, path)
    finally:
        log.removeHandler(strict)


def _recording(file: Any, data: bytes, path: FilePath) -> Recording:
    if _end_of_segments(data) != len(data):
        raise InputError(f"{path} is a TDMS file that was cut short; copy it again")
    groups = [group for group in file.groups() if any(map(len, group.channels()))]
    channels, notes = [], []
    for group in groups:
        for channel in group.channels():
            values, said = channel[:], channel.properties
            name = f"{group.name}/" * (len(groups) > 1) + channel.name
            unit = str(said.get("unit_string") or said.get("NI_UnitDescription", ""))
            if len(values) and values.dtype.kind == "M":
                values, unit = (values - values[0]) / np.timedelta64(1, "s"), "s"
            if "hz" in str(said.get("wf_xunit_string", "")).lower():
                notes.append(f"{name} is a spectrum, and is left out")
            elif len(values) and values.dtype.kind in "biuf":
                rate_hz = rate_of(float(said.get("wf_increment", 0)))
                start_s = float(said.get("wf_start_offset", 0))
                channels.append(Channel(name, values, unit, rate_hz, start_s))
    return Recording(channels, notes=tuple(notes))


def _end_of_segments(data: bytes) -> int:
    """npTDMS passes over a last segment that ends within its heading."""
    end = 0
    while end + LEAD_IN_BYTES <= len(data):
        length = data[end + LENGTH_AT : end + LENGTH_AT + 8]
        end += LEAD_IN_BYTES + int.from_bytes(
            length, "big" if data[end + 4] & BIG_ENDIAN else "little"
        )
    return end
