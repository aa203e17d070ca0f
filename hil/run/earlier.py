"""Keeps the run that a folder already holds, when another is about to be written there."""

import itertools
import json
from contextlib import suppress
from pathlib import Path

from hil.bench.transcript import NAME as TRANSCRIPT
from hil.errors import InputError
from hil.run.folder import REPORT, RESULT, SAMPLES, TRACES, VITALS

EARLIER = "earlier"


def set_aside(folder: Path) -> Path | None:
    """Moves that run's own files into `earlier/N`, and gives that folder."""
    if not (folder / RESULT).is_file():
        return None
    try:
        numbered = (folder / EARLIER / str(number) for number in itertools.count(1))
        kept = next(path for path in numbered if not path.exists())
        for name in _files(folder):
            if (folder / name).is_file():
                (kept / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).replace(kept / name)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot move its earlier run aside ({error.strerror}); name another folder"
        ) from None
    return kept


def _files(folder: Path) -> list[str]:
    """Not junit.xml, which CI would count twice. The result is last: it lists the others."""
    names = [REPORT, TRANSCRIPT]
    with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
        result = json.loads((folder / RESULT).read_bytes())
        traces = [*result["traces"].values(), *(plot["file"] for plot in result["plots"])]
        names += [f"{TRACES}/{Path(trace).name}" for trace in traces]
        if any(test["group"] == "monitor" for test in result["tests"]):
            names += [SAMPLES, VITALS]
    return [*names, RESULT]
