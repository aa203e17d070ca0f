"""Keeps the run that a folder already holds, when another is about to be written there."""

import itertools
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hil.bench.transcript import NAME as TRANSCRIPT
from hil.errors import InputError
from hil.run.folder import JOURNAL, JUNIT, LOG, REPORT, RESULT, SAMPLES, TRACES, VITALS, withdraw

EARLIER = "earlier"
TRANSCRIPTS = TRANSCRIPT.replace(".", "-*.", 1)  # of workers, and from before a run was resumed


def set_aside(folder: Path) -> Path | None:
    """Moves that run's own files into `earlier/N`, and gives that folder."""
    if not ((folder / RESULT).is_file() or (folder / JOURNAL).is_dir()):
        return None
    return move_aside(folder, _files(folder))


def move_aside(folder: Path, names: Iterable[str]) -> Path:
    """Moves these files and folders into `earlier/N`, less the JUnit files of the runs in them."""
    try:
        numbered = (folder / EARLIER / str(number) for number in itertools.count(1))
        kept = next(path for path in numbered if not path.exists())
        for name in names:
            if (folder / name).is_dir() and name not in (REPORT, TRANSCRIPT, RESULT):
                withdraw(*(folder / name).rglob(JUNIT))
            elif not (folder / name).is_file():
                continue
            (kept / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).replace(kept / name)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot move its earlier run aside ({error.strerror}); name another folder"
        ) from None
    return kept


def _files(folder: Path) -> list[str]:
    """Not junit.xml, which CI would count twice. The result is last: it lists the others."""
    names = [REPORT, LOG, JOURNAL, TRANSCRIPT, *(it.name for it in folder.glob(TRANSCRIPTS))]
    with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
        result = json.loads((folder / RESULT).read_bytes())
        traces = [*result["traces"].values(), *(plot["file"] for plot in result["plots"])]
        names += [f"{TRACES}/{Path(trace).name}" for trace in traces]
        if any(test["group"] == "monitor" for test in result["tests"]):
            names += [SAMPLES, VITALS]
    return [*names, RESULT]
