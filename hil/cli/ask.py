"""`hil lots`, `hil die` and `hil trend`: questions to the store."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli import options as o

if TYPE_CHECKING:
    from hil.production.trend import Trend
    from hil.store import Store

MOST_ROWS = 25


@contextmanager
def _reading(db: str) -> Iterator["Store"]:
    """Without garbage collection, which would search the rows of all dies again and again."""
    gc.disable()
    try:
        from hil.store import Store

        with Store(db, read_only=True) as store:
            yield store
    finally:
        gc.enable()


def lots(db: o.Db = o.DEFAULT_DB, as_json: o.Json = False) -> None:
    """List the lots in the store, with their first-pass and final yields."""
    from hil.cli.output import console, print_json, print_rows

    with _reading(db) as store:
        found = store.lot_counts()
    if as_json:
        from hil.production.counts import lots_json

        return print_json(lots_json(found))
    if not found:
        return console().print(f"{store.label} has no lots yet.")
    headings = "Lot", "Chip", "Job", "Started", "Dies", "First pass", "Final", "Retested", "Waiting"
    rows = (
        [
            lot.name,
            lot.chip + " (simulated)" * lot.simulated,
            lot.job,
            f"{lot.started:%Y-%m-%d %H:%M}" if lot.started else "",
            str(lot.binned),
            *(f"{n / lot.binned:.1%}" if lot.binned else "" for n in (lot.first_good, lot.good)),
            *(str(n or "") for n in (lot.retested, lot.waiting)),
        ]
        for lot in found
    )
    return print_rows(headings, rows)


def die(
    serial: Annotated[str, typer.Argument(metavar="SERIAL")],
    db: o.Db = o.DEFAULT_DB,
    as_json: o.Json = False,
) -> None:
    """Show every run of one die, and the calibration that stands."""
    from hil.cli.output import console, print_json, print_rows, print_table, verdict_text
    from hil.production.die import read_die
    from hil.production.order import first_reason

    with _reading(db) as store:
        history = read_die(store, serial)
    if as_json:
        return print_json(history.to_json())
    terminal = console()
    print_rows(
        ("Started", "Chip", "Lot", "Station", "Socket", "Bin", "Verdict", "Reason"),
        (
            [
                f"{run.started:%Y-%m-%d %H:%M}",
                run.chip + " (simulated)" * run.simulated,
                *(str(it or "") for it in (run.lot, run.provenance.station, run.socket, run.bin)),
                verdict_text(run.verdict),
                first_reason(run),
            ]
            for run in history.runs
        ),
    )
    if measured := [run for run in history.runs if run.measurements]:
        terminal.print(f"Its latest readings, of {measured[-1].started:%Y-%m-%d %H:%M} UTC:")
        print_table(measured[-1].measurements)
    for each in history.outliers:
        terminal.print(f"Far from lot {each.lot}: {each}", style="yellow")
    for text in history.calibration_texts:
        terminal.print(text)
    return None


def trend(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="A measurement, such as temp.offset.")
    ],
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the charts: .png, .svg or .pdf.")
    ] = None,
    db: o.Db = o.DEFAULT_DB,
    as_json: o.Json = False,
) -> None:
    """Control charts of one measurement by lot, station and socket, with the usual run rules."""
    from hil.cli.output import print_json
    from hil.production.trend import read_trends

    with _reading(db) as store:
        trends = read_trends(store, name)
    if plot:
        from hil.report.figure import save

        plots = [each for it in trends for each in it.plots()]
        save(plots, plot, simulated=all(it.simulated for it in trends))
    if as_json:
        return print_json({"format": 1, "name": name, "trends": [it.to_json() for it in trends]})
    for each in trends:
        _print_trend(each)
    return None


def _print_trend(trend: "Trend") -> None:
    from rich.text import Text

    from hil.cli.output import console, print_rows
    from hil.results.units import four_digits

    def number(value: float) -> str:
        return four_digits(value, trend.unit)

    terminal = console()
    terminal.print(f"{trend.title}: centre {number(trend.centre)}", style="bold")
    for kind, points in trend.by.items():
        shown = trend.shown(kind, MOST_ROWS)
        rows = (
            (
                it.label,
                str(it.count),
                number(it.mean),
                f"{number(it.low)} to {number(it.high)}",
                Text(", ".join(it.rules), "bold red"),
            )
            for it in shown
        )
        print_rows((kind.capitalize(), "Readings", "Mean", "Control limits", "Rules broken"), rows)
        if len(shown) < len(points):
            terminal.print(f"These are {len(shown)} of {len(points)}; --json gives all.")
    for each in trend.outliers[-MOST_ROWS:]:
        terminal.print(f"{each.serial} of lot {each.lot}: {each}", style="yellow")
    broken = sum(bool(it.rules) for points in trend.by.values() for it in points)
    terminal.print(
        f"Points that break a rule: {broken}. Good dies far from their lot: {len(trend.outliers)}."
    )
