"""The one place that opens and decodes users' files."""

import codecs
import gzip
import io
import locale
import os
import re
import zlib
from pathlib import Path

from hil.errors import InputError

FilePath = str | os.PathLike[str]

LIMIT_BYTES = 64 << 20  # unless a reader states its own
LIMIT_RATIO = 100  # of gzip, once past LIMIT_BYTES; real captures pack 3 to 30 times
PIECE_BYTES = 1 << 20
SNIFF_BYTES = 4096
GZIP_MAGIC = b"\x1f\x8b"
MARKS = (  # the mark of UTF-32 starts with that of UTF-16, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"%PDF": "a PDF document",
}
NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]")  # or partly UTF-8
END_OF_FILE = "\x1a\0"  # some instruments close a file with Ctrl-Z, or pad it with zeros


def read_text(path: FilePath, limit_bytes: int = LIMIT_BYTES) -> str:
    """Without a byte-order mark, and with every line ending as \\n."""
    return decode(read_bytes(path, limit_bytes), path, words_matter=True)


def read_bytes(path: FilePath, limit_bytes: int = LIMIT_BYTES) -> bytes:
    """The content, unpacked if it is gzip. The limit holds both before and after unpacking."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder; give a file")
    try:
        with Path(path).open("rb") as file:
            check_size(os.fstat(file.fileno()).st_size, path, limit_bytes)
            pieces, size = [], 0
            while piece := file.read(PIECE_BYTES):  # a pipe does not tell its size
                pieces.append(piece)
                check_size(size := size + len(piece), path, limit_bytes)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    data = b"".join(pieces)
    return _unpacked(data, path, limit_bytes) if data.startswith(GZIP_MAGIC) else data


def decode(data: bytes, path: FilePath, *, words_matter: bool = False) -> str:
    """Digits and separators are the same in every code page; words are not."""
    for magic, kind in OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{path} is {kind}, not text; save or export it as text")
    encoding, guessed = _wide_encoding(data), False
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path} is binary, or {encoding} text that was cut short") from None
        text, guessed = data.decode(_code_page(), errors="replace"), True
    text = text.lstrip("\ufeff").rstrip(END_OF_FILE)
    head = text[:SNIFF_BYTES]
    controls = sum(character < " " and not character.isspace() for character in head)
    if "\0" in text or controls > 2 + len(head) // 100:
        raise InputError(f"{path} is a binary file, not text; save or export it as text")
    if guessed and words_matter and _code_page() == "cp1252" and (odd := NOT_WESTERN.search(data)):
        line = len(data[: odd.end()].splitlines())
        raise InputError(f"{path}, line {line}: the encoding is unclear; save the file as UTF-8")
    if "\r" in text:  # \r\r\n is what a CRLF becomes when Windows translates it again
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _code_page() -> str:
    """No file names its own. On Windows, the machine's is the likeliest."""
    own = locale.getencoding()
    return own if re.fullmatch(r"cp(?:9\d\d|874|125\d)", own) else "cp1252"


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:SNIFF_BYTES:2], data[1:SNIFF_BYTES:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _unpacked(data: bytes, path: FilePath, limit_bytes: int) -> bytes:
    try:
        # Measure before keeping anything, so that a bomb costs no memory.
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while file.read(PIECE_BYTES):
                check_unpacked(file.tell(), len(data), path, limit_bytes)
            size = file.tell()
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}); copy it again") from None


def check_unpacked(size_bytes: int, packed_bytes: int, path: FilePath, limit_bytes: int) -> None:
    limit_bytes = min(limit_bytes, max(LIMIT_BYTES, LIMIT_RATIO * packed_bytes))
    check_size(size_bytes, f"{path}, unpacked,", limit_bytes)


def check_size(size_bytes: int, path: FilePath, limit_bytes: int) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{path} is larger than the limit of {limit_bytes / 2**20:.0f} MiB for this kind of "
            "file; check that it is the right file, or give a part of it"
        )
