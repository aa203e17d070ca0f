"""One ECG or PPG from a WFDB record, an EDF file, or any file that holds columns of samples."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hil.errors import InputError
from hil.files.binary import LIMIT_BYTES, LIMIT_SAMPLES
from hil.files.library import reading, require
from hil.files.table.choice import Choice, Vital, choose
from hil.files.table.column import Column, check_rate, read_column
from hil.files.table.fields import Field
from hil.files.table.sampling import overruled
from hil.files.table.scope import parse_unit
from hil.files.text import FilePath, read_bytes

EDF_MAGIC, BDF_MAGIC = b"0       ", b"\xffBIOSEMI"


def read_signal(
    path: FilePath, column: str | None = None, rate_hz: float | None = None, kind: Vital = "ecg"
) -> Column:
    """Read the signal with this name or number (from 1).

    The default is the first signal named like a `kind`, or else the only one that may be one.

    NaN marks the samples that are missing or invalid. A given rate overrules the file's.
    """
    path = Path(path)
    check_rate(rate_hz)
    if header := _wfdb_header(path):
        found = _read_wfdb(header, column, kind)
    elif path.name.lower().removesuffix(".gz").endswith((".edf", ".bdf")):
        found = _read_edf(path, column, kind)
    else:
        return read_column(path, column, rate_hz, gaps=True, wanted=kind)
    notes = (f"{path}: {note}" for note in (*found.notes, *overruled(rate_hz, found.rate_hz)))
    return replace(found, rate_hz=rate_hz or found.rate_hz, notes=tuple(notes))


def _wfdb_header(path: Path) -> Path | None:
    """The header of a WFDB record, given its header, its sample file or its bare name."""
    if path.suffix == ".hea":
        return path
    if path.suffix in (".dat", ".mat") and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    header = Path(f"{path}.hea")
    return header if not path.is_file() and header.is_file() else None


def _read_wfdb(header: Path, column: str | None, kind: Vital) -> Column:
    require("wfdb", header)
    import wfdb

    read_bytes(header)  # raises a clear error if the file is missing or unreadable
    name = str(header.absolute().with_suffix(""))
    if "::" in name:  # wfdb would take it for a chain of URLs
        raise InputError(f"{header}: a WFDB record's path cannot hold '::'; rename it")
    with reading(header, "WFDB record") as notes:
        heading = wfdb.rdheader(name, rd_segments=True)
        if (heading.sig_len or 0) > LIMIT_SAMPLES:
            raise InputError(f"{header} has over {LIMIT_SAMPLES:,} samples a signal; give a part")
        names = [label or "" for label in heading.sig_name or []]
        choice = _choose(names, column, kind, header)
        record = wfdb.rdrecord(name, channels=[choice.signal.place], smooth_frames=False)
        values, rate_hz = record.e_p_signal[0], record.fs * record.samps_per_frame[0]
    if lost := np.count_nonzero(np.isnan(values)):
        notes.append(f"{lost} of {len(values)} samples are invalid; kept as gaps")
    return _column(values, choice, rate_hz, record.units[0], notes)


def _read_edf(path: Path, column: str | None, kind: Vital) -> Column:
    require("edfio", path)
    import edfio

    data = read_bytes(path, LIMIT_BYTES)
    if not data.startswith((EDF_MAGIC, BDF_MAGIC)):
        raise InputError(f"{path} does not start as an EDF file does; if it is text, name it .csv")
    read = edfio.read_bdf if data.startswith(BDF_MAGIC) else edfio.read_edf
    with reading(path, "EDF file") as notes:
        recording = read(data, header_encoding="latin-1")  # µV is common, though not allowed
        choice = _choose(recording.labels, column, kind, path)
        signal = recording.signals[choice.signal.place]
        if recording.reserved.endswith("+D") and not recording.is_continuous:
            raise InputError(f"{path} was recorded with breaks; export one unbroken part")
        values, rate_hz = signal.data, signal.sampling_frequency
    return _column(values, choice, rate_hz, signal.physical_dimension, notes)


def _choose(names: Sequence[str], column: str | None, kind: Vital, path: Path) -> Choice:
    if not names:
        raise InputError(f"{path} holds no signals")
    return choose([Field(place, name) for place, name in enumerate(names)], column, kind, path)


def _column(
    values: object, choice: Choice, rate_hz: float, symbol: str, notes: list[str]
) -> Column:
    unit, signal = parse_unit(symbol or ""), choice.signal
    return Column(
        np.asarray(values, dtype=np.float64) * (unit.factor if unit else 1.0),
        signal.name or f"signal {signal.place + 1}",
        float(rate_hz),
        unit.symbol if unit else None,
        notes=tuple(notes),
        chosen=str(choice) if choice.others else "",
    )
