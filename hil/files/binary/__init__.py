"""Binary formats. Each module reads one, and gives its channels as a `Recording`."""

from hil.files.binary.formats import read_recording
from hil.files.binary.recording import (
    LIMIT_BYTES,
    LIMIT_CHANNELS,
    LIMIT_SAMPLES,
    Channel,
    Recording,
)

__all__ = [
    "LIMIT_BYTES",
    "LIMIT_CHANNELS",
    "LIMIT_SAMPLES",
    "Channel",
    "Recording",
    "read_recording",
]
