"""Reads a stored run back, and makes the report of a run."""

import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hil.bench.sweep import words_of
from hil.chips import catalogue, load
from hil.errors import InputError, print_notice
from hil.files.writing import write_text
from hil.report.document import Report
from hil.results.plot import Plot
from hil.results.record import RunRecord
from hil.results.words import Words
from hil.run import folder, journal


@dataclass(frozen=True)
class StoredRun:
    path: Path  # of its result.json
    record: RunRecord
    plots: list[Plot]
    lost_plots: int  # whose traces did not come along
    words: Words | None = None


def is_run(path: Path) -> bool:
    """Whether this is a run's folder, even of a run that was killed."""
    return (path / folder.RESULT).is_file() or (path / folder.JOURNAL).is_dir()


def stored_run(path: Path, *, plots: bool = True) -> StoredRun:
    """From a result.json or its folder. A file that was edited is checked, field by field."""
    path = path / folder.RESULT if path.is_dir() else path
    try:
        if not path.exists() and (unfinished := journal.read(path.parent, arrays=plots)):
            drawn = [plot for entry in unfinished.entries for plot in entry.measure.plots]
            return StoredRun(path, journal.as_record(unfinished), drawn, 0)
        record, document = folder.read_record(path)
        with folder.damaged(path):
            drawn = folder.load_plots(path.parent / folder.TRACES, document) if plots else []
    except (zipfile.BadZipFile, EOFError):
        raise InputError(
            f"{path.parent / folder.TRACES}: a trace is damaged; copy the folder again, "
            "or move the traces away to do without figures"
        ) from None
    lost = len(document.get("plots", [])) - len(drawn) if plots else 0
    return StoredRun(path, record, drawn, lost, folder.stored_words(path, document))


def run_report(path: Path) -> Report:
    """The report of a stored run, from its result.json or its folder."""
    from hil.report.run_page import run_page

    run, lack = stored_run(path), None
    if run.lost_plots:
        total = len(run.plots) + run.lost_plots
        lack = f"{run.lost_plots} of {total} figures are left out: their traces are missing"
    record = run.record
    page = run_page(record, run.plots, run.words or installed(record.chip), [lack] if lack else [])
    usual_path = run.path.with_name(folder.REPORT)
    return Report(page, usual_path, run.plots, record.measurements, record.simulated, lack)


def write_report(into: Path, record: RunRecord, plots: Sequence[Plot], words: Words) -> None:
    """At the end of a run. It never raises, since a report can be made again from the results."""
    path = into / folder.REPORT
    try:
        from hil.report.run_page import run_page

        write_text(path, run_page(record, plots, words))
    except Exception as error:
        advice = "the results are saved, and `hil report` can make it from them"
        print_notice(f"{path} was not written ({error}); {advice}")


def installed(chip: str) -> Words:
    """A name in a result is never taken for a path, whose code would be run."""
    return words_of(load(chip)) if chip in catalogue.names() else Words(chip)
