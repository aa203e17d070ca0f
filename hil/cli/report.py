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
        Path | None, typer.Argument(metavar="[RESULT]", help="A result.json, or a run's folder.")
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
    """Make the report of a stored run or lot."""
    from hil.cli.output import console, warn
    from hil.files.writing import file_name, write_text
    from hil.run.folder import prepare
    from hil.run.stored import installed, stored_run

    if (result is None) == (lot is None):
        raise InputError("name either a result.json, a run's folder, or a lot with --lot")
    if out and out.suffix.lower() not in (".html", ".htm"):  # nor can it replace a result, then
        raise InputError(f"{out}: a report's name must end in .html; for a PDF, print the page")

    if result:
        from hil.report.run_page import run_page

        run, notices = stored_run(result), []
        plots, measurements, simulated = run.plots, run.record.measurements, run.record.simulated
        if run.lost_plots:
            total = len(plots) + run.lost_plots
            notices = [
                f"{run.lost_plots} of {total} figures are left out: their traces are missing"
            ]
            if out is None and run.path.with_name("report.html").exists():
                raise InputError(f"{notices[0]}. To keep report.html, name another with --out")
            warn(notices[0])
        out = out or run.path.with_name("report.html")
        page = run_page(run.record, plots, installed(run.record.chip), notices)
    else:
        from hil.production import lot_plots, read_lot
        from hil.production.page import lot_limits, lot_page
        from hil.store import Store

        with Store(db, read_only=True) as store:
            found = read_lot(store, lot or "")
        plots, measurements, simulated = lot_plots(found), lot_limits(found), found.simulated
        out = out or Path(f"lot-{file_name(found.name)}.html")
        page = lot_page(found, installed(found.chip))

    write_text(out, page)
    console().print(f"Report{' (simulated)' * simulated} written to {out}")
    if figures:
        from hil.report.figure import save_each

        save_each(plots, prepare(figures), kind, measurements, simulated=simulated)
        console().print(f"Figures: {len(plots)}, in {figures}")
