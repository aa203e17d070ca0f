"""Arrays that a program saved: NumPy's .npy and .npz, and MATLAB's .mat."""

import io
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.files.binary.recording import LIMIT_BYTES, LIMIT_CHANNELS, Channel, Recording
from hil.files.text import FilePath, check_unpacked

HDF5_AT = 512
FEWEST_SAMPLES = 16  # a shorter array beside longer ones holds settings


def read_npy(data: bytes, path: FilePath) -> Recording:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError, SyntaxError) as error:
        raise InputError(f"{path} is not a plain NumPy array of numbers: {error}") from None
    if not (channels := _channels("", array)):
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}, not columns of numbers"
        )
    return Recording(channels)


def read_npz(data: bytes, path: FilePath) -> Recording:
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    check_unpacked(sum(member.file_size for member in members), len(data), path, LIMIT_BYTES)
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        return _recording({name: archive[name] for name in archive})


def read_mat(data: bytes, path: FilePath) -> Recording:
    from scipy.io import loadmat

    if data.startswith(b"\x89HDF", HDF5_AT):
        raise InputError(f"{path} is a MAT file of version 7.3; save it again with -v7")
    file: Any = io.BytesIO(data)  # SciPy's stubs allow only a path
    variables = dict(_flattened(loadmat(file, simplify_cells=True)))
    if "datastart" in variables:
        raise InputError(
            f"{path} is LabChart's, with all channels end to end in one array; export it as text"
        )
    return _recording(variables)


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | int | float) and not name.startswith("__"):
            yield prefix + name, np.asarray(value)


def _recording(variables: Mapping[str, NDArray[Any]]) -> Recording:
    """A single number, such as `fs`, is a setting."""
    settings = [
        (name.rpartition(".")[2], str(array.item()))
        for name, array in variables.items()
        if array.size == 1 and array.dtype.kind in "iuf"
    ]
    found = [
        channel
        for name, array in variables.items()
        if array.size > 1
        for channel in _channels(name, array)
    ]
    return Recording([it for it in found if len(it.values) >= FEWEST_SAMPLES] or found, settings)


def _channels(name: str, array: NDArray[Any]) -> list[Channel]:
    """No channels, unless the array is columns of numbers."""
    if array.dtype.names:
        columns = [(key, array[key]) for key in array.dtype.names]
    elif array.dtype.kind == "c":
        columns = [("I", array.real.squeeze()), ("Q", array.imag.squeeze())]
    else:
        array = np.atleast_2d(array.squeeze())
        rows = (array if len(array) < array.shape[1] else array.T)[: LIMIT_CHANNELS + 1]
        columns = [(str(n) if name and len(rows) > 1 else "", row) for n, row in enumerate(rows, 1)]
    if not array.size or any(it.ndim != 1 or it.dtype.kind not in "biuf" for _, it in columns):
        return []
    return [Channel(f"{name} {key}".strip(), values) for key, values in columns]
