"""`hil report`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o
from hil.errors import InputError


class Formats(StrEnum):
    SVG = "svg"
    PDF = "pdf"
    PNG = "png"


def command(
    result: Annotated[
        Path | None,
        typer.Argument(
            metavar="[RESULT]", help="The folder of a run or campaign, or a result.json."
        ),
    ] = None,
    lot: Annotated[str | None, typer.Option("--lot", metavar="LOT", help="Its name.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Else report.html beside the result, or lot-LOT.html."),
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each figure as a file.")
    ] = None,
    kind: Annotated[
        Formats, typer.Option("--format", case_sensitive=False, help="Of the saved figures.")
    ] = Formats.SVG,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Make the report of a stored run or lot, or the data sheet of a campaign."""
    from hil.cli.output import console, warn
    from hil.run.campaign_folder import campaign_report
    from hil.run.folder import prepare
    from hil.run.stored import is_run, run_report

    if (result is None) == (lot is None):
        raise InputError("name either a result.json, a folder, or a lot with --lot")
    if result and result.is_dir() and not is_run(result):
        report = campaign_report(result, out)
    elif result:
        report = run_report(result)
    else:
        from hil.production import read_lot
        from hil.production.page import lot_report
        from hil.store import Store

        with Store(db, read_only=True) as store:
            report = lot_report(read_lot(store, lot or ""))

    written = report.write(out)
    if report.lack:
        warn(report.lack)
    console().print(f"Report{' (simulated)' * report.simulated} written to {written}")
    if figures:
        report.save_figures(prepare(figures), kind)
        console().print(f"Figures: {len(report.plots)}, in {figures}")
