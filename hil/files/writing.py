"""The one place that names and writes output files."""

import itertools
import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hil.errors import InputError

LONGEST_NAME = 80
SQLITE_MAGIC = b"SQLite format 3\0"
# Windows takes these for devices, in any case and with any ending.
RESERVED = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(\.|$)", re.IGNORECASE)
_ONE_LINE = json.JSONEncoder(allow_nan=False).encode


def file_name(text: str, *, plain: bool = False) -> str:
    """Turns users' text into one part of a path that every system accepts.

    A `plain` name is ASCII and has no dots, so that it can also stand in a test's id.
    """
    refused = r"[^A-Za-z0-9+=-]+" if plain else r"[^\w.+=-]+"
    name = re.sub(refused, "_", text).lstrip(".")[:LONGEST_NAME].rstrip(".")
    return f"_{name}" if not name or RESERVED.match(name) else name


def numbered(stem: str) -> Iterator[str]:
    """The stem itself, and then `stem-2`, `stem-3` and so on."""
    yield stem
    yield from (f"{stem}-{number}" for number in itertools.count(2))


def distinct_name(stem: str, taken: set[str], suffix: str = "") -> str:
    """A name that is not yet taken, even where file names ignore case. It is added to `taken`."""
    name = next(n + suffix for n in numbered(stem) if (n + suffix).lower() not in taken)
    taken.add(name.lower())
    return name


def prove_writable(folder: Path) -> None:
    """Raises `OSError`. On Windows, `tempfile` would try name after name in a denied folder."""
    probe = folder / f".hil-{secrets.token_hex(8)}"
    probe.touch(exist_ok=False)
    probe.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to. The file is replaced whole or not at all.

    A link is followed. A device or a pipe, such as /dev/stdout, is written directly.
    """
    try:
        if _is_device(path):
            yield path
            return
        final = path.resolve() if path.is_symlink() else path
        partial = final.with_name(f"{final.name}.partial")
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(final)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); name another") from None


def _is_device(path: Path) -> bool:
    """/dev/stdout is a link, which leads to a plain file while the output is redirected."""
    return (path.exists() and not path.is_file()) or (
        path.is_symlink() and path.is_relative_to("/dev")
    )


def refuse_store(path: Path) -> None:
    with suppress(OSError):
        if path.is_file():  # reading a pipe would wait
            with path.open("rb") as file:
                if file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC:
                    raise InputError(
                        f"{path} is a store, which this would overwrite; name another with --out"
                    )


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def json_text(document: object, indent: str = "") -> str:
    """Strict JSON, in which each measurement or other row of a table has one line."""
    inner = indent + " "
    if isinstance(document, dict) and "budget" in document:
        return _ONE_LINE(document)
    if isinstance(document, dict) and any(map(_holds_mapping, document.values())):
        lines = (f"{_ONE_LINE(str(key))}: {json_text(v, inner)}" for key, v in document.items())
        return f"{{\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}}}"
    if isinstance(document, list) and _holds_mapping(document):
        lines = (json_text(row, inner) for row in document)
        return f"[\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}]"
    return _ONE_LINE(document)


def _holds_mapping(value: object) -> bool:
    return type(value) is dict or (type(value) is list and bool(value) and type(value[0]) is dict)


def write_json(path: Path, document: object) -> None:
    write_text(path, json_text(document) + "\n")


def make_durable(*paths: Path) -> None:
    """Has these files, and the entries of these folders, written to the disk itself.

    Windows cannot do so for a folder, and some network shares cannot at all.
    """
    for path in paths:
        with suppress(OSError):
            descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
