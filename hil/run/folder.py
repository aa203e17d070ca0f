"""A run's folder: result.json, junit.xml and the traces."""

import json
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, fields
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from hil.errors import InputError
from hil.files.text import read_text
from hil.files.writing import (
    distinct_name,
    file_name,
    numbered,
    prove_writable,
    write_json,
    write_text,
)
from hil.results.junit import junit_xml
from hil.results.plot import Axis, Mark, Plot, Series
from hil.results.record import FORMAT, RunRecord, adapter

DEFAULT_PARENT = Path("hil-results")
RESULT = "result.json"
JUNIT = "junit.xml"
REPORT = "report.html"
TRACES = "traces"
SAMPLES, VITALS = "samples.csv", "vitals.csv"  # of the monitor


def prepare(folder: Path | None, *labels: str | None) -> Path:
    """Make the folder, and prove it writable before the bench spends an hour on a die."""
    try:
        if folder is None:
            stamp = f"{datetime.now():%Y%m%d-%H%M%S}"
            name = file_name("-".join([stamp, *filter(None, labels)]))
            DEFAULT_PARENT.mkdir(exist_ok=True)
            for unused in numbered(name):
                folder = DEFAULT_PARENT / unused
                try:
                    folder.mkdir()
                    break
                except FileExistsError:
                    continue
        assert folder is not None
        folder.mkdir(parents=True, exist_ok=True)
        prove_writable(folder)
    except OSError as error:
        raise InputError(
            f"{folder or DEFAULT_PARENT}: cannot write there ({error.strerror}); name another"
        ) from None
    return folder


def withdraw(*paths: Path) -> None:
    """Deletes verdicts of an earlier run, which CI would take for this run's."""
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"{path}: cannot replace it ({error.strerror}); name another"
            ) from None


def write_run(
    folder: Path,
    record: RunRecord,
    plots: Sequence[Plot],
    traces: Mapping[str, NDArray[np.generic]],
) -> None:
    taken: set[str] = set()

    def trace_path(name: str, suffix: str) -> str:
        (folder / TRACES).mkdir(exist_ok=True)
        return f"{TRACES}/{distinct_name(file_name(name), taken, suffix)}"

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
        write_text(folder / JUNIT, junit_xml(record))


def read_run(path: Path) -> tuple[RunRecord, list[Plot]]:
    """From a result.json or its folder. Plots whose traces did not come along are left out."""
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
        record = _record(path, text, document)
        return record, [_plot(p, at) for p, at in stored if at.is_file()]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OSError, RecursionError) as error:
        raise InputError(f"{path}: not the result of a run ({error!r}); name a {RESULT}") from None


def read_traces(path: Path) -> dict[str, NDArray[np.generic]]:
    """The raw traces of a result.json that `read_run` has accepted, as far as they can be read."""
    traces = {}
    for name, file in json.loads(read_text(path)).get("traces", {}).items():
        with suppress(OSError, ValueError, EOFError):
            traces[name] = np.load(path.parent / TRACES / Path(file).name)
    return traces


def _record(path: Path, text: str, keys: Container[str]) -> RunRecord:
    """A file may have been edited, so no field is converted or left to its default."""
    for field in fields(RunRecord):
        if field.name not in keys:
            raise InputError(f"{path}: {field.name}: Field required; restore the file")
    try:
        return adapter().validate_json(text, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(f"{path}: {where}: {first['msg']}; restore the file") from None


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
