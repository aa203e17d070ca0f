"""A run's folder: result.json, junit.xml and the traces."""

import itertools
import json
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError
from hil.results.junit import junit_xml
from hil.results.plot import Axis, Mark, Plot, Series
from hil.results.record import FORMAT, RunRecord

DEFAULT_PARENT = Path("hil-results")
RESULT = "result.json"
TRACES = "traces"


def file_name(text: str) -> str:
    """Users' text as one harmless part of a path."""
    return re.sub(r"[^\w.+=-]+", "_", text).strip(".")[:80] or "_"


def prepare(folder: Path | None, *labels: str | None) -> Path:
    """Make the folder, and prove it writable before the bench spends an hour on a die."""
    try:
        if folder is None:
            stamp = f"{datetime.now():%Y%m%d-%H%M%S}"
            name = file_name("-".join([stamp, *filter(None, labels)]))
            DEFAULT_PARENT.mkdir(exist_ok=True)
            for count in itertools.count(1):
                folder = DEFAULT_PARENT / (name if count == 1 else f"{name}-{count}")
                try:
                    folder.mkdir()
                    break
                except FileExistsError:
                    continue
        assert folder is not None
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder or DEFAULT_PARENT}: cannot write there ({error.strerror}); name another"
        ) from None
    return folder


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to. The file is replaced whole or not at all."""
    partial = path.parent / f"{path.name}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); name another") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, document: object) -> None:
    write_text(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def write_run(
    folder: Path,
    record: RunRecord,
    plots: Sequence[Plot],
    traces: Mapping[str, NDArray[np.generic]],
) -> None:
    taken: set[str] = set()

    def trace_path(name: str, suffix: str) -> str:
        (folder / TRACES).mkdir(exist_ok=True)
        stems = (file_name(name) + (f"-{n}" if n > 1 else "") for n in itertools.count(1))
        path = next(p for stem in stems if (p := f"{TRACES}/{stem}{suffix}").lower() not in taken)
        taken.add(path.lower())
        return path

    document: dict[str, Any] = record.to_json() | {"plots": [], "traces": {}}
    try:
        for plot in plots:
            path = trace_path(plot.name, ".npz")
            arrays: dict[str, Any] = {}
            for index, series in enumerate(plot.series):
                arrays |= {f"x{index}": np.asarray(series.x), f"y{index}": np.asarray(series.y)}
            np.savez(folder / path, **arrays)
            document["plots"].append(_describe(plot) | {"file": path})
        for name, samples in traces.items():
            path = trace_path(name, ".npy")
            np.save(folder / path, samples)
            document["traces"][name] = path
    except OSError as error:
        raise InputError(
            f"{folder / TRACES}: cannot write there ({error.strerror}), so {RESULT} lacks its "
            "traces; make room, or name another folder"
        ) from None
    finally:
        write_json(folder / RESULT, document)
        write_text(folder / "junit.xml", junit_xml(record))


def read_run(path: Path) -> tuple[RunRecord, list[Plot]]:
    """From a result.json or its folder. Plots whose traces did not come along are left out."""
    from hil.files.text import read_text

    path = path / RESULT if path.is_dir() else path
    text = read_text(path)
    try:
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise InputError(
                f"{path}: this release reads format {FORMAT}, not {document['format']}; "
                "upgrade pytest-hil"
            )
        stored = [
            (p, path.parent / TRACES / Path(p["file"]).name) for p in document.get("plots", [])
        ]
        return RunRecord.from_json(document), [_plot(p, at) for p, at in stored if at.is_file()]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OSError, RecursionError) as error:
        raise InputError(f"{path}: not the result of a run ({error!r}); name a {RESULT}") from None


def _describe(plot: Plot) -> dict[str, Any]:
    return {
        "name": plot.name,
        "title": plot.title,
        "x": asdict(plot.x),
        "y": asdict(plot.y),
        "series": [{"label": series.label, "style": series.style} for series in plot.series],
        "marks": [
            {"label": mark.label, "x": float(mark.x), "y": float(mark.y)}
            for mark in plot.marks
            if np.isfinite([mark.x, mark.y]).all()
        ],
        "limits": list(plot.limits),
    }


def _plot(described: dict[str, Any], path: Path) -> Plot:
    with np.load(path) as arrays:
        series = tuple(
            Series(s["label"], arrays[f"x{i}"], arrays[f"y{i}"], s["style"])
            for i, s in enumerate(described["series"])
        )
    axes = Axis(**described["x"]), Axis(**described["y"])
    marks = tuple(Mark(**mark) for mark in described["marks"])
    return Plot(
        described["name"], described["title"], *axes, series, marks, tuple(described["limits"])
    )
