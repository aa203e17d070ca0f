"""IQ recordings, read block by block: SigMF, GNU Radio's cf32 and bladeRF's SC16 Q11."""

import gzip
import lzma
import math
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

import numpy as np

from hil.errors import InputError
from hil.files.iq import csv, sigmf
from hil.files.iq.binary import DATATYPES, Block, Layout, read_blocks
from hil.files.text import GZIP_MAGIC, MARKS, FilePath

SNIFF_BYTES = 1 << 16
SUFFIXES = {
    ".cf32": "cf32",
    ".fc32": "cf32",
    ".cfile": "cf32",
    ".sc16q11": "sc16q11",
    ".cu8": "cu8",
    ".cs8": "ci8",
    ".cs16": "ci16",
    ".csv": "csv",
}
FORMATS = "sigmf, cf32, sc16q11, csv, or a SigMF datatype such as ci16_le or cu8"
ARCHIVE_ERRORS = (EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Recording:
    rate_hz: float
    centre_hz: float | None
    blocks: Iterator[Block]
    files: tuple[Path, ...]  # that it is read from


@contextmanager
def open_iq(
    path: FilePath, rate_hz: float | None = None, kind: str | None = None, channel: int = 0
) -> Iterator[Recording]:
    """`rate_hz` and `kind` override what the file says, or what its content shows."""
    path, kind = Path(path), kind and kind.lower()
    if kind not in (None, "sigmf", "csv", *DATATYPES):
        raise InputError(f"{kind!r} is not an IQ format; use {FORMATS}")
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file")
    with ExitStack() as stack:
        with _as_input_errors(path):
            centre_hz = None
            files: tuple[Path, ...] = (path,)
            if kind == "sigmf" or (kind is None and sigmf.is_sigmf(path)):
                data, meta, files = sigmf.open_recording(path, stack)
                rate_hz = meta.rate_hz if rate_hz is None else rate_hz
                centre_hz = meta.centre_hz
                blocks = read_blocks(data, meta.layout, channel, path)
            else:
                blocks = _raw_blocks(path, kind, channel, stack)
        if rate_hz is None:
            raise InputError(f"{path} does not hold its sample rate; give it with --rate")
        if not 0 < rate_hz < math.inf:
            raise InputError(f"{path}: a sample rate of {rate_hz:g} is impossible; check --rate")
        yield Recording(rate_hz, centre_hz, _checked_blocks(blocks, path), files)


def _raw_blocks(path: Path, kind: str | None, channel: int, stack: ExitStack) -> Iterator[Block]:
    file: IO[bytes] = stack.enter_context(path.open("rb"))
    name = path.name.lower()
    if name.endswith(".gz") and file.read(2) == GZIP_MAGIC:
        file = cast(IO[bytes], stack.enter_context(gzip.open(path)))  # noqa: SIM115
    if kind is None:
        kind = SUFFIXES.get(Path(name.removesuffix(".gz")).suffix) or _sniffed(file)
    if kind is None:
        raise InputError(f"cannot tell what kind of IQ {path} holds; give --format: {FORMATS}")
    if file.seekable():
        file.seek(0)
    if kind == "csv":
        return csv.read_blocks(file, channel, path)
    return read_blocks(file, Layout(kind), channel, path)


def _sniffed(file: IO[bytes]) -> str | None:
    """Guess the format from the content, since .bin, .iq and .raw are used for any format.

    Q11 codes read as floats give implausible values, and so do floats read as Q11 codes.
    """
    if not file.seekable():
        return None
    file.seek(0)
    head = file.read(SNIFF_BYTES)
    while head.count(0) == len(head):  # a radio may start with silence
        if not (head := file.read(SNIFF_BYTES)):
            return "cf32"
    codes = np.frombuffer(head, "<i2", len(head) // 2)
    if ((codes >= -2048) & (codes <= 2048)).all():
        return "sc16q11"
    text = head.translate(None, b"\0" + b"".join(mark for mark, _ in MARKS))
    if len(text.translate(None, b'0123456789+-.,;" \t\r\n')) < len(text) / 10:
        return "csv"
    sizes = np.abs(np.frombuffer(head, "<f4", len(head) // 4))
    with np.errstate(invalid="ignore"):
        implausible = (sizes > 1e10) | ((sizes > 0) & (sizes < 1e-20)) | np.isnan(sizes)
    return "cf32" if np.count_nonzero(implausible) < len(sizes) / 100 else None


def _checked_blocks(blocks: Iterator[Block], path: Path) -> Iterator[Block]:
    empty = True
    with _as_input_errors(path):
        for block in blocks:
            empty = False
            yield block
    if empty:
        raise InputError(f"{path} holds no samples; record it again")


@contextmanager
def _as_input_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{error.filename}: no such file; check the name and the folder") from None
    except ARCHIVE_ERRORS:
        raise InputError(f"{path} is a damaged archive, or not one; copy it again") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}") from None
