"""`hil report`."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli import options as o
from hil.errors import InputError

if TYPE_CHECKING:
    from hil.results.measurement import Measurement
    from hil.results.plot import Plot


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
    from hil.cli.output import console
    from hil.run import folder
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
            console(stderr=True).print(f"Warning: {notices[0]}", style="yellow")
        out = out or run.path.with_name("report.html")
        page = run_page(run.record, plots, installed(run.record.chip), notices)
    else:
        from hil.production import lot_plots, read_lot
        from hil.production.page import lot_limits, lot_page
        from hil.store import Store

        with Store(db, read_only=True) as store:
            found = read_lot(store, lot or "")
        plots, measurements, simulated = lot_plots(found), lot_limits(found), found.simulated
        out = out or Path(f"lot-{folder.file_name(found.name)}.html")
        page = lot_page(found, installed(found.chip))

    folder.write_text(out, page)
    console().print(f"Report{' (simulated)' * simulated} written to {out}")
    if figures:
        _save_each(plots, folder.prepare(figures), kind, measurements, simulated)
        console().print(f"Figures: {len(plots)}, in {figures}")


def _save_each(
    plots: Sequence["Plot"],
    into: Path,
    kind: str,
    measurements: Sequence["Measurement"],
    simulated: bool,
) -> None:
    """Numbered as in the report, which also keeps plots of one name apart."""
    from hil.report.figure import save
    from hil.run.folder import file_name

    faults = []
    for number, plot in enumerate(plots, 1):
        path = into / f"{number:02}-{file_name(str(plot.name))}.{kind}"
        try:
            save([plot], path, measurements, simulated=simulated)
        except (ValueError, TypeError) as error:
            faults.append(f"{plot.name} could not be drawn: {error}")
    if faults:
        raise InputError("\n".join([*faults, f"The other figures are in {into}."]))
