"""Reads back what a report or a comparison is made from."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

from hil.bench.chip_file import ChipFile
from hil.chips import catalogue, load
from hil.errors import InputError
from hil.files.text import read_text
from hil.report.document import Report
from hil.results.plot import Plot
from hil.results.record import RunRecord
from hil.run import folder


@dataclass(frozen=True)
class StoredRun:
    path: Path  # of its result.json
    record: RunRecord
    plots: list[Plot]
    lost_plots: int  # whose traces did not come along


def stored_run(path: Path) -> StoredRun:
    """From a result.json or its folder. A file that was edited is checked, field by field."""
    path = path / folder.RESULT if path.is_dir() else path
    try:
        record, plots = folder.read_run(path)
    except (zipfile.BadZipFile, EOFError):
        raise InputError(
            f"{path.parent / folder.TRACES}: a trace is damaged; copy the folder again, "
            "or move the traces away to do without figures"
        ) from None
    described = json.loads(read_text(path)).get("plots", [])
    return StoredRun(path, record, plots, len(described) - len(plots))


def run_report(path: Path) -> Report:
    """The report of a stored run, from its result.json or its folder."""
    from hil.report.run_page import run_page

    run, lack = stored_run(path), None
    if run.lost_plots:
        total = len(run.plots) + run.lost_plots
        lack = f"{run.lost_plots} of {total} figures are left out: their traces are missing"
    record = run.record
    page = run_page(record, run.plots, installed(record.chip), [lack] if lack else [])
    usual_path = run.path.with_name(folder.REPORT)
    return Report(page, usual_path, run.plots, record.measurements, record.simulated, lack)


def installed(chip: str) -> ChipFile | None:
    """For its titles. A name in a result is never taken for a path, whose code would be run."""
    return load(chip) if chip in catalogue.names() else None
