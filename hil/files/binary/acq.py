"""Biopac's AcqKnowledge files, through bioread."""

import io

from hil.files.binary.recording import Channel, Recording, rate_of
from hil.files.text import FilePath


def read(data: bytes, path: FilePath) -> Recording:
    from bioread.reader import Reader

    reader = Reader.read(io.BytesIO(data))
    found = reader.datafile.channels if reader.datafile else []
    # An error in the journal or the markers, which follow the samples, does not harm them.
    if not found or any(not it.loaded or len(it.data) != it.point_count for it in found):
        raise ValueError("; ".join(reader.read_errors) or "its samples are missing")
    return Recording(
        [
            Channel(it.name, it.data, it.units, rate_of(1 / it.samples_per_second))
            for it in found
            if it.point_count
        ]
    )
