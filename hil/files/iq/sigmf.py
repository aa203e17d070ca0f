"""SigMF recordings, as a pair of files or as an archive.

The `sigmf` package hashes the data on opening, and unpacks a compressed archive into memory.
Recordings run to gigabytes, so the few fields that matter are read here instead.
"""

import json
import math
import tarfile
import zipfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from hil.errors import InputError
from hil.files.iq.binary import DATATYPES, Layout, Segment
from hil.files.text import LIMIT_BYTES, decode, read_text

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
MAX_CHANNELS = 1024


@dataclass(frozen=True)
class Metadata:
    layout: Layout
    rate_hz: float | None
    centre_hz: float | None
    dataset: str | None  # the data's file name, where it is not the usual one


def is_sigmf(path: Path) -> bool:
    """True also for the base name that a pair of files shares."""
    named = path.name.lower().endswith((META, DATA, *ARCHIVES))
    return named or (not path.exists() and Path(f"{path}{META}").exists())


def open_recording(path: Path, stack: ExitStack) -> tuple[IO[bytes], Metadata, tuple[Path, ...]]:
    """The data, which closes with `stack`, its description, and the files that hold them."""
    if path.name.lower().endswith(ARCHIVES):
        return *_open_archive(path, stack), (path,)
    suffix = path.suffix.lower()
    base = path.with_suffix("") if suffix in (META, DATA) else path
    meta_path = path if suffix == META else Path(f"{base}{META}")
    if suffix == DATA and path.exists() and not meta_path.exists():
        raise InputError(f"{path} needs {meta_path.name} beside it; or give --format and --rate")
    meta = _parse(read_text(meta_path), meta_path)
    data_path = path if suffix == DATA else Path(f"{base}{DATA}")
    if meta.dataset:
        data_path = path.parent / meta.dataset
    return stack.enter_context(data_path.open("rb")), meta, (meta_path, data_path)


def _open_archive(path: Path, stack: ExitStack) -> tuple[IO[bytes], Metadata]:
    """Nothing is unpacked to disk."""
    member: Any
    if path.suffix.lower() == ".zip":
        zipped = stack.enter_context(zipfile.ZipFile(path))
        names, member = zipped.namelist(), zipped.open
    else:
        tar = stack.enter_context(tarfile.open(path))  # noqa: SIM115
        names, member = [entry.name for entry in tar if entry.isfile()], tar.extractfile
    # macOS adds a hidden "._" file for every file.
    metas = [n for n in names if n.endswith(META) and not PurePosixPath(n).name.startswith("._")]
    if len(metas) != 1:
        raise InputError(f"{path} holds {len(metas)} recordings; unpack it, and give one {META}")
    meta = _parse(decode(stack.enter_context(member(metas[0])).read(LIMIT_BYTES), path), path)
    name = metas[0].removesuffix(META) + DATA
    if meta.dataset:
        name = name.removesuffix(PurePosixPath(name).name) + meta.dataset
    if name not in names:
        raise InputError(f"{path} lacks its data, {name}; pack it again")
    return stack.enter_context(member(name)), meta


def _parse(text: str, path: Path) -> Metadata:
    def number(fields: dict[str, Any], key: str, low: float = 0, high: float = 2.0**63) -> Any:
        value = fields.get(f"core:{key}")
        if value is not None and not (type(value) in (int, float) and low <= value < high):
            raise InputError(f"{path}: core:{key} cannot be {value!r}; correct it")
        return value

    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); correct it") from None
    header = document.get("global") if isinstance(document, dict) else None
    if not isinstance(header, dict):
        raise InputError(f'{path} is not SigMF metadata: it has no "global" object')
    captures = document.get("captures") or [{}]
    if not isinstance(captures, list) or not all(isinstance(c, dict) for c in captures):
        raise InputError(f'{path}: "captures" must be a list of objects; correct it')
    datatype, dataset = str(header.get("core:datatype")), header.get("core:dataset")
    if datatype not in DATATYPES:
        raise InputError(
            f"{path}: core:datatype is {datatype}; IQ needs a complex type, such as cf32_le"
        )
    if dataset is not None and (not isinstance(dataset, str) or set(dataset) & set("/\\:\0")):
        raise InputError(f"{path}: core:dataset must name a file beside it, not {dataset!r}")

    starts = [int(number(capture, "sample_start") or 0) for capture in captures]
    if starts != sorted(starts):
        raise InputError(f"{path}: the captures are not in order of core:sample_start; sort them")
    origin = min(int(number(header, "offset") or 0), starts[0])
    segments = []
    ahead: int | None = None
    for at, (capture, stop) in enumerate(zip(captures, [*starts[1:], math.inf], strict=True)):
        # The recorder's own count runs ahead of the file's by the samples that it dropped.
        counted, before = number(capture, "global_index"), ahead
        ahead = (before or 0) if counted is None else int(counted) - starts[at]
        lost = 0 if before is None else max(ahead - before, 0)
        count = stop - (starts[at] if at else origin)
        segments.append(Segment(count, int(number(capture, "header_bytes") or 0), lost))
    channels = int(number(header, "num_channels", 1, MAX_CHANNELS) or 1)
    return Metadata(
        Layout(datatype, channels, tuple(segments)),
        number(header, "sample_rate"),
        number(captures[0], "frequency", -math.inf),
        dataset,
    )
