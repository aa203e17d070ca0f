"""`hil export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o

SQLITE_MAGIC = b"SQLite format 3\0"


class Formats(StrEnum):
    STDF = "stdf"
    CSV = "csv"
    JSON = "json"


def command(
    kind: Annotated[Formats, typer.Option("--format", case_sensitive=False, help="Of the file.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    lot: Annotated[str | None, typer.Option("--lot", metavar="LOT", help="Its name.")] = None,
    calibrations: Annotated[
        bool, typer.Option("--calibrations", help="The calibration table, of one lot or of all.")
    ] = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Write a lot, or the calibration table, to a file."""
    from hil.cli.output import console
    from hil.errors import InputError
    from hil.production import read_lot
    from hil.production.exports import export_calibrations, export_lot
    from hil.store import Store

    if lot is None and not calibrations:
        raise InputError("say what to export: --lot LOT, --calibrations, or both")
    if calibrations and kind == Formats.STDF:
        raise InputError("STDF has no calibration table; use --format csv or json")
    if _is_store(out):
        raise InputError(f"{out} is a store, which this would overwrite; name another with --out")

    with Store(db, read_only=True) as store:
        found = None if lot is None else read_lot(store, lot)
        if found and not calibrations:
            export_lot(found, kind, out)
            what = f"Dies of lot {found.name}{' (simulated)' * found.simulated}: {len(found.runs)}"
        else:
            table = store.calibrations(lot=found.name if found else None)
            export_calibrations(table, kind, out)
            simulated = sum(each.simulated for each in table)
            what = f"Calibrations: {len(table)}" + f" ({simulated} simulated)" * bool(simulated)
    if found and found.waiting:
        warning = f"Warning: lot {found.name} is unfinished, with {len(found.waiting)} waiting"
        console(stderr=True).print(warning, style="yellow")
    console().print(f"{what}. Written to {out}")


def _is_store(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(SQLITE_MAGIC)) == SQLITE_MAGIC
    except OSError:
        return False
