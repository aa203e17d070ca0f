"""A run's folder: result.json, junit.xml and the traces."""

import json
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, fields
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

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
from hil.results.words import Words

DEFAULT_PARENT = Path("hil-results")
RESULT = "result.json"
JUNIT = "junit.xml"
REPORT = "report.html"
LOG = "run.log"
JOURNAL = "journal"
TRACES = "traces"
SAMPLES, VITALS = "samples.csv", "vitals.csv"  # of the monitor

Traces = Mapping[str, NDArray[np.generic]]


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
    traces: Traces,
    words: Words | None = None,
) -> None:
    document: dict[str, Any] = record.to_json() | {"plots": [], "traces": {}}
    if words:
        document["words"] = asdict(words)
    try:
        save_arrays(folder / TRACES, plots, traces, document, set())
    except OSError as error:
        raise InputError(
            f"{folder / TRACES}: cannot write there ({error.strerror}), so {RESULT} lacks its "
            "traces; make room, or name another folder"
        ) from None
    finally:
        write_json(folder / RESULT, document)
        write_text(folder / JUNIT, junit_xml(record))


def save_arrays(
    into: Path, plots: Sequence[Plot], traces: Traces, document: dict[str, Any], taken: set[str]
) -> None:
    """Each that is written is listed under the document's `plots` or `traces`."""

    def new_path(name: str, suffix: str) -> Path:
        into.mkdir(exist_ok=True)
        return into / distinct_name(file_name(name), taken, suffix)

    for plot in plots:
        arrays: dict[str, Any] = {}
        for index, series in enumerate(plot.series):
            arrays |= {f"x{index}": np.asarray(series.x), f"y{index}": np.asarray(series.y)}
            if series.uncertainty is not None:
                arrays[f"u{index}"] = np.asarray(series.uncertainty, dtype=np.float64)
        np.savez(path := new_path(plot.name, ".npz"), **arrays)
        document["plots"].append(_describe(plot) | {"file": f"{into.name}/{path.name}"})
    for name, samples in traces.items():
        np.save(path := new_path(name, ".npy"), samples)
        document["traces"][name] = f"{into.name}/{path.name}"


def load_plots(arrays: Path, document: Mapping[str, Any]) -> list[Plot]:
    """Those whose traces did not come along are left out."""
    stored = [(p, arrays / Path(p["file"]).name) for p in document.get("plots", [])]
    return [_plot(described, path) for described, path in stored if path.is_file()]


def load_traces(arrays: Path, document: Mapping[str, Any]) -> dict[str, NDArray[np.generic]]:
    """As far as they can be read."""
    traces = {}
    for name, file in document.get("traces", {}).items():
        with suppress(OSError, ValueError, EOFError):
            traces[name] = np.load(arrays / Path(file).name)
    return traces


def read_run(path: Path) -> tuple[RunRecord, list[Plot]]:
    """From a result.json or its folder. Plots whose traces did not come along are left out."""
    path = path / RESULT if path.is_dir() else path
    record, document = read_record(path)
    with damaged(path):
        return record, load_plots(path.parent / TRACES, document)


def read_traces(path: Path) -> dict[str, NDArray[np.generic]]:
    """The raw traces of a result.json."""
    return load_traces(path.parent / TRACES, read_record(path)[1])


def read_record(path: Path) -> tuple[RunRecord, dict[str, Any]]:
    """From a result.json, with all that the file holds."""
    text = read_text(path)
    with damaged(path):
        document = json.loads(text)
        require_format(path, document)
        return _record(path, text, document), document


def stored_words(path: Path, document: Mapping[str, Any]) -> Words | None:
    with damaged(path):
        return _words().validate_python(document["words"]) if "words" in document else None


def require_format(path: Path, document: Mapping[str, Any]) -> None:
    if document["format"] != FORMAT:
        raise InputError(
            f"{path}: this release reads format {FORMAT}, not {document['format']}; "
            "upgrade pytest-hil"
        )


@contextmanager
def damaged(path: Path, what: str = "the result of a run") -> Iterator[None]:
    """Whatever reading an edited or foreign file raises becomes an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OSError, RecursionError) as error:
        advice = f"name a {RESULT}" if what.endswith("a run") else "restore it"
        raise InputError(f"{path}: not {what} ({error!r:.200}); {advice}") from None


@cache
def _words() -> TypeAdapter[Words]:
    return TypeAdapter(Words)


def _record(path: Path, text: str, keys: Container[str]) -> RunRecord:
    """A file may have been edited, so no field is converted or left to its default."""
    for field in fields(RunRecord):
        if field.name not in keys and field.name != "conditions":  # which 0.1.0 did not have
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
            Series(s["label"], arrays[f"x{i}"], arrays[f"y{i}"], s["style"], arrays.get(f"u{i}"))
            for i, s in enumerate(described["series"])
        )
    axes = Axis(**described["x"]), Axis(**described["y"])
    marks = tuple(Mark(**mark) for mark in described["marks"])
    return Plot(
        described["name"], described["title"], *axes, series, marks, tuple(described["limits"])
    )
