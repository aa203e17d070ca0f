"""Biopac's AcqKnowledge files, through bioread."""

import io

from hil.files.binary.recording import Channel, Recording, rate_of
from hil.files.text import FilePath


def read(data: bytes, path: FilePath) -> Recording:
    from bioread.reader import Reader

    found = Reader.read(io.BytesIO(data)).datafile.channels
    return Recording(
        [
            Channel(it.name, it.data, it.units, rate_of(1 / it.samples_per_second))
            for it in found
            if it.point_count
        ]
    )
