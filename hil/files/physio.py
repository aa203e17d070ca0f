"""One ECG or PPG from a table, a WFDB record or an EDF file."""

import importlib
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Literal

import numpy as np

from hil.errors import InputError
from hil.files.table.column import LIMIT_BYTES, LIMIT_ROWS, SAME_RATE, Column, read_column
from hil.files.table.layout import find_layout
from hil.files.table.scope import parse_unit
from hil.files.text import FilePath, read_bytes, read_text
from hil.results.units import quantity

Kind = Literal["ecg", "ppg"]

LEAD = r"(?:lead\W*)?(?:(?:ml)?i{1,3}|av[rlf]|v[1-6]|mcl\d?)"
NAMES: dict[Kind, str] = {
    "ecg": rf"e[ck]g|electrocardio|^{LEAD}\W*(?:[\[(]|$)",
    "ppg": r"ppg|pleth|bvp",
}
EDF_MAGIC, BDF_MAGIC = b"0       ", b"\xffBIOSEMI"


def read_signal(
    path: FilePath, column: str | None = None, rate_hz: float | None = None, kind: Kind = "ecg"
) -> Column:
    """Read the signal with this name or number (from 1).

    The default is the first signal named like a `kind`, or else the first of all.

    NaN marks the samples that are missing or invalid. A given rate overrules the file's.
    """
    path = Path(path)
    if rate_hz is not None and not 0 < rate_hz < math.inf:
        raise InputError(f"the sample rate must be a positive number, not {rate_hz:g}")
    if header := _wfdb_header(path):
        found = _read_wfdb(header, column, kind)
    elif path.name.lower().removesuffix(".gz").endswith((".edf", ".bdf")):
        found = _read_edf(path, column, kind)
    else:
        return _read_table(path, column, rate_hz, kind)
    if rate_hz and found.rate_hz and abs(rate_hz / found.rate_hz - 1) > SAME_RATE:
        note = f"using {quantity(rate_hz, 'Hz')}; the file says {quantity(found.rate_hz, 'Hz')}"
        found = replace(found, notes=(*found.notes, f"{path}: {note}"))
    return replace(found, rate_hz=rate_hz or found.rate_hz)


def kind_of(name: str) -> Kind | None:
    """What a channel's name says it holds."""
    return next((k for k, form in NAMES.items() if re.search(form, name.strip(), re.I)), None)


def _read_table(path: Path, column: str | None, rate_hz: float | None, kind: Kind) -> Column:
    if column is None and path.is_file() and path.suffix.lower() != ".npy":
        fields = find_layout(read_text(path, LIMIT_BYTES), path, gaps=True).fields
        named = [f for f in fields if f.role == "signal" and kind_of(f.name) == kind]
        if named:
            unique = sum(field.name == named[0].name for field in fields) == 1
            column = named[0].name if unique else str(named[0].place + 1)
    return read_column(path, column, rate_hz, gaps=True)


def _wfdb_header(path: Path) -> Path | None:
    """The header of a WFDB record, given its header, its sample file or its bare name."""
    if path.suffix == ".hea":
        return path
    if path.suffix in (".dat", ".mat") and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    header = Path(f"{path}.hea")
    return header if not path.is_file() and header.is_file() else None


def _read_wfdb(header: Path, column: str | None, kind: Kind) -> Column:
    wfdb = _library("wfdb", header)
    read_bytes(header)  # raises a clear error if the file is missing or unreadable
    name = str(header.absolute().with_suffix(""))
    if "::" in name:  # wfdb would take it for a chain of URLs
        raise InputError(f"{header}: a WFDB record's path cannot hold '::'; rename it")
    with _reading(header, "WFDB record") as notes:
        heading = wfdb.rdheader(name, rd_segments=True)
        if (heading.sig_len or 0) > LIMIT_ROWS:
            raise InputError(f"{header} has over {LIMIT_ROWS:,} samples a signal; give a part")
        names = [label or "" for label in heading.sig_name or []]
        place = _place(names, column, kind, header)
        record = wfdb.rdrecord(name, channels=[place], smooth_frames=False)
        values, rate_hz = record.e_p_signal[0], record.fs * record.samps_per_frame[0]
    if lost := np.count_nonzero(np.isnan(values)):
        notes.append(f"{header}: {lost} of {len(values)} samples are invalid; kept as gaps")
    return _column(values, names[place] or f"signal {place + 1}", rate_hz, record.units[0], notes)


def _read_edf(path: Path, column: str | None, kind: Kind) -> Column:
    edfio = _library("edfio", path)
    data = read_bytes(path, LIMIT_BYTES)
    if not data.startswith((EDF_MAGIC, BDF_MAGIC)):
        raise InputError(f"{path} does not start as an EDF file does; if it is text, name it .csv")
    read = edfio.read_bdf if data.startswith(BDF_MAGIC) else edfio.read_edf
    with _reading(path, "EDF file") as notes:
        recording = read(data, header_encoding="latin-1")  # µV is common, though not allowed
        signal = recording.signals[_place(recording.labels, column, kind, path)]
        if recording.reserved.endswith("+D") and not recording.is_continuous:
            raise InputError(f"{path} was recorded with breaks; export one unbroken part")
        values, rate_hz = signal.data, signal.sampling_frequency
    return _column(values, signal.label, rate_hz, signal.physical_dimension, notes)


def _library(name: str, path: Path) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{path} needs the package {name}; install it with: pip install 'pytest-hil[physio]'"
        ) from None


@contextmanager
def _reading(path: Path, what: str) -> Iterator[list[str]]:
    """Turns a library's warnings into notes, and its errors into one that names the file."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield notes
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{path} needs {error.filename}, which is missing; copy it too") from None
    except Exception as error:  # neither library has errors of its own, and wfdb raises Exception
        raise InputError(
            f"{path} is a damaged or incomplete {what} ({error}); copy or export it again"
        ) from None
    notes += [f"{path}: {found.message}" for found in caught if found.category is UserWarning]


def _place(names: Sequence[str], column: str | None, kind: Kind, path: Path) -> int:
    if not names:
        raise InputError(f"{path} holds no signals")
    if column is None:
        return next((n for n, name in enumerate(names) if kind_of(name) == kind), 0)
    wanted = column.strip().casefold()
    places = [n for n, name in enumerate(names) if name.strip(" ,").casefold() == wanted]
    places = places or [n for n in range(len(names)) if str(n + 1) == wanted]
    if len(places) != 1:
        listed = ", ".join(f"{n} ({name or 'unnamed'})" for n, name in enumerate(names, 1))
        problem = "several signals" if places else "no signal"
        raise InputError(
            f"{path} has {problem} called {column!r}; choose with --column among {listed}"
        )
    return places[0]


def _column(values: object, name: str, rate_hz: float, symbol: str, notes: list[str]) -> Column:
    unit = parse_unit(symbol or "")
    scaled = np.asarray(values, dtype=np.float64) * (unit.factor if unit else 1.0)
    return Column(scaled, name, float(rate_hz), unit.symbol if unit else None, notes=tuple(notes))
