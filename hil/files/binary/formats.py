"""Which binary format a file has: by its first bytes, or else by its name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hil.errors import InputError
from hil.files.binary import acq, arrays, scopes, tdms, wav
from hil.files.binary.recording import LIMIT_CHANNELS, LIMIT_SAMPLES, Recording
from hil.files.library import in_own_process, reading
from hil.files.text import SNIFF_BYTES, FilePath


@dataclass(frozen=True)
class Format:
    what: str
    read: Callable[[bytes, FilePath], Recording]
    start: bytes | None  # a pattern
    suffixes: tuple[str, ...] = ()  # for a file that is not text
    module: str | None = None  # of the library, which is then given a process of its own


FORMATS = (
    Format("NumPy array", arrays.read_npy, rb"\x93NUMPY"),
    Format("NumPy archive", arrays.read_npz, rb"PK\x03\x04.{26}[^\0]{1,200}?\.npy"),
    Format("WAV file", wav.read, rb"(?:RIF[FX]|RF64)....WAVE"),
    Format("MAT file", arrays.read_mat, rb"MATLAB \d\.\d MAT-file", (".mat",), "scipy.io"),
    Format("TDMS file", tdms.read, rb"TDSm", (), "nptdms"),
    Format("AcqKnowledge file", acq.read, None, (".acq",), "bioread"),
    Format("scope's waveform", scopes.read, scopes.START, scopes.SUFFIXES, "RigolWFM.wfm"),
)


def read_recording(data: bytes, path: FilePath) -> Recording | None:
    """None if the file has none of these formats."""
    if not (form := format_of(data, path)):
        return None
    if form.module:
        found = in_own_process(form.read, form.module, form.what, data, path)
    else:
        with reading(path, form.what):
            found = form.read(data, path)
    if not found.channels:
        raise InputError(f"{path} is a {form.what} that holds no samples against time")
    if len(found.channels) > LIMIT_CHANNELS:
        raise InputError(
            f"{path} has more than the limit of {LIMIT_CHANNELS} channels; give a part"
        )
    if any(len(channel.values) > LIMIT_SAMPLES for channel in found.channels):
        raise InputError(
            f"{path} has more than the limit of {LIMIT_SAMPLES:,} samples; give a part"
        )
    return found


def format_of(data: bytes, path: FilePath) -> Format | None:
    head = data[:SNIFF_BYTES]
    for form in FORMATS:
        if form.start and re.match(form.start, head, re.DOTALL):
            return form
    suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    is_binary = re.search(rb"[\1-\10\16-\31]|\0{4}", head)
    return next((form for form in FORMATS if is_binary and suffix in form.suffixes), None)
