"""Calls to other projects' readers, which may be absent and may trust a damaged file."""

import faulthandler
import importlib
import importlib.util
import os
import pickle
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from hil.errors import InputError
from hil.files.text import FilePath

T = TypeVar("T")

PACKAGES = {  # by module: the package, and the extra that brings it
    "bioread": ("bioread", "physio"),
    "edfio": ("edfio", "physio"),
    "wfdb": ("wfdb", "physio"),
    "nptdms": ("npTDMS", "files"),
    "python_calamine": ("python-calamine", "files"),
    "RigolWFM": ("RigolWFM", "files"),
}
BASE_BYTES, BYTES_PER_BYTE = 1 << 30, 48  # of memory, for each byte of the file
BASE_S, S_PER_BYTE = 10.0, 2e-6


def require(module: str, path: FilePath) -> None:
    top = module.partition(".")[0]
    if top in PACKAGES and not importlib.util.find_spec(top):
        package, extra = PACKAGES[top]
        raise InputError(
            f"{path} needs the package {package}; install it with: "
            f"pip install 'pytest-hil[{extra}]'"
        )


@contextmanager
def reading(path: FilePath, what: str) -> Iterator[list[str]]:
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
    except MemoryError:
        raise _too_large(path, what) from None
    except Exception as error:  # few of the libraries have errors of their own
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path} is a damaged or incomplete {what}, or of a kind that is not read ({cause}); "
            "copy or export it again"
        ) from None
    notes += [str(found.message) for found in caught if found.category is UserWarning]


def in_own_process(
    read: Callable[[bytes, FilePath], T], module: str, what: str, data: bytes, path: FilePath
) -> T:
    """Calls `read`, which uses `module`, with its memory and its time limited.

    A wrong length in a file can make such a library take all memory, never end, or crash.
    """
    require(module, path)
    limits = BASE_BYTES + BYTES_PER_BYTE * len(data), BASE_S + S_PER_BYTE * len(data)
    request = pickle.dumps((read, module, what, data, os.fspath(path), limits))
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # each one reserves memory
    started_s = time.monotonic()
    done = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=request,
        capture_output=True,
        env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if done.returncode and time.monotonic() - started_s > limits[1]:
        raise InputError(
            f"{path} was not read within {limits[1]:.0f} s, so it may be a damaged {what}; copy "
            "or export it again"
        )
    if done.returncode:
        raise _too_large(path, what)
    answer: T | InputError = pickle.loads(done.stdout)
    if isinstance(answer, InputError):
        raise answer
    return answer


def _too_large(path: FilePath, what: str) -> InputError:
    return InputError(
        f"{path} is a damaged {what}, or takes too much memory for its size; export it again, or "
        "a part of it"
    )


def _serve() -> None:
    read, module, what, data, path, (limit_bytes, limit_s) = pickle.load(sys.stdin.buffer)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr  # libraries print
    try:
        importlib.import_module(module)
        if sys.platform == "linux":  # elsewhere the limit is absent or does not hold
            import resource

            limits = [n for n in resource.getrlimit(resource.RLIMIT_DATA) if n > 0]
            resource.setrlimit(resource.RLIMIT_DATA, (min([limit_bytes, *limits]),) * 2)
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        faulthandler.dump_traceback_later(limit_s, exit=True)
        with reading(path, what):
            answer = read(data, path)
    except ImportError as error:
        answer = InputError(f"{path} needs {module}, which does not load ({error}); reinstall it")
    except InputError as error:
        answer = error
    pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _serve()
