"""A campaign's folder: its plan in campaign.json, and the runs below it."""

import json
import os
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from pydantic import TypeAdapter

from hil.errors import InputError
from hil.files.text import read_text
from hil.files.writing import make_durable, write_json
from hil.report.document import Report
from hil.results.campaign import Campaign, Planned
from hil.results.record import FORMAT, RunRecord
from hil.results.words import Words
from hil.run import folder, journal
from hil.run.earlier import EARLIER
from hil.run.stored import installed, is_run, stored_run

PLAN = "campaign.json"


@dataclass(frozen=True)
class Plan:
    """It is written before the first run, so that a killed campaign shows what it lacks."""

    chip: str
    words: Words
    runs: list[Planned]
    order: dict[str, object] = field(default_factory=dict)  # what --resume must find unchanged
    warnings: list[str] = field(default_factory=list)

    def write(self, root: Path) -> None:
        write_json(root / PLAN, {"format": FORMAT} | asdict(self))
        make_durable(root / PLAN, root)

    @classmethod
    def read(cls, root: Path) -> "Plan | None":
        if not (path := root / PLAN).is_file():
            return None
        with folder.damaged(path, "the plan of a campaign"):
            folder.require_format(path, document := json.loads(read_text(path)))
            plan = _adapter().validate_python(document)
            for run in plan.runs:  # they are read, and moved aside
                parts = PurePosixPath(run.folder).parts
                if not parts or {"/", ".."} & {*parts} or {"\\", ":"} & {*run.folder}:
                    raise ValueError(f"{run.folder} is not below it")
        return plan


def read_campaign(root: str | Path) -> Campaign:
    """Reads the runs of a campaign or a batch, or whichever runs of one chip lie below a folder."""
    root = Path(root)
    if not root.is_dir():
        raise InputError(f"{root}: there is no such folder; name that of a campaign or a run")
    plan = None if is_run(root) else Plan.read(root)
    planned = plan.runs if plan else [Planned(name, None) for name in _runs_below(root)]
    words, missing = plan.words if plan else None, []
    runs: dict[str, RunRecord] = {}
    for each in planned:
        if is_run(root / each.folder) and _has_result(root / each.folder):
            stored = stored_run(root / each.folder, plots=False)
            runs[each.folder], words = stored.record, words or stored.words
        elif plan:
            missing.append(each)
    if not (runs or plan):
        raise InputError(f"{root}: no {folder.RESULT} lies below it; name a campaign's folder")
    if len(chips := sorted({run.chip for run in runs.values()})) > 1:
        raise InputError(f"{root} has runs of {' and '.join(chips)}; name a folder of one chip")
    if len({run.simulated for run in runs.values() if _opened(run)}) > 1:
        raise InputError(f"{root} has both simulated and real runs; move one kind elsewhere")
    told = (warning for run in runs.values() for warning in run.warnings)
    warnings = list(dict.fromkeys([*(plan.warnings if plan else ()), *told]))
    return Campaign(words or installed(chips[0]), runs, missing, warnings)


def holds_runs(root: Path) -> bool:
    return (root / PLAN).is_file() or bool(_runs_below(root))


def campaign_report(root: Path, out: Path | None = None) -> Report:
    """The data sheet, whose links to the runs lead from `out`."""
    return data_sheet(read_campaign(root), root, out)


def data_sheet(campaign: Campaign, root: Path, out: Path | None = None) -> Report:
    from hil.report.sheet import sheet_page, sheet_plots

    def link(name: str) -> str:
        page = root / name / folder.REPORT
        target = page if page.exists() else root / name / folder.RESULT
        try:
            return quote(Path(os.path.relpath(target, out.parent if out else root)).as_posix())
        except ValueError:  # on another drive
            return target.absolute().as_uri()

    figures = sheet_plots(campaign)
    page = sheet_page(campaign, figures, {name: link(name) for name in campaign.runs})
    plots = [plot for _, plots in figures for plot in plots]
    limits = [row.readings[0].measurement for it, _ in figures for row in it.rows[:1]]
    return Report(page, root / folder.REPORT, plots, limits, campaign.simulated)


def _runs_below(root: Path) -> list[str]:
    found = []
    for parent, folders, _ in os.walk(root):
        if is_run(Path(parent)):
            found.append(Path(parent).relative_to(root).as_posix())
            folders.clear()
        folders[:] = sorted(name for name in folders if name != EARLIER)
    return found


def _has_result(run: Path) -> bool:
    """A run may have been killed while it wrote its first test."""
    return (run / folder.RESULT).exists() or bool(journal.read(run, arrays=False))


def _opened(run: RunRecord) -> bool:
    """One whose bench never opened is of neither kind."""
    return bool(run.provenance.instruments or any(m.value is not None for m in run.measurements))


@cache
def _adapter() -> TypeAdapter[Plan]:
    return TypeAdapter(Plan)
