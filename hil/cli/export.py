"""`hil export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o


class Formats(StrEnum):
    STDF = "stdf"
    CSV = "csv"
    JSON = "json"


def command(
    kind: Annotated[Formats, typer.Option("--format", case_sensitive=False, help="Of the file.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")],
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="That of a campaign, a batch or a run."),
    ] = None,
    lot: Annotated[str | None, typer.Option("--lot", metavar="LOT", help="Its name.")] = None,
    calibrations: Annotated[
        bool, typer.Option("--calibrations", help="The calibration table, of one lot or of all.")
    ] = False,
    db: o.Db = o.DEFAULT_DB,
) -> None:
    """Write a campaign, a lot or the calibration table to a file."""
    from hil.cli.output import console, warn
    from hil.errors import InputError
    from hil.production import read_lot
    from hil.production.exports import export_calibrations, export_lot
    from hil.store import Store

    if (folder is None) == (lot is None and not calibrations):
        raise InputError(
            "say what to export: either a folder, or --lot LOT, --calibrations or both"
        )
    if folder:
        return _export_campaign(folder, kind, out)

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
        warn(f"lot {found.name} is unfinished, with {len(found.waiting)} waiting")
    console().print(f"{what}. Written to {out}")
    return None


def _export_campaign(folder: Path, kind: str, out: Path) -> None:
    from hil.cli.output import console, warn
    from hil.run.campaign_folder import read_campaign
    from hil.run.table import export_campaign

    export_campaign(campaign := read_campaign(folder), kind, out)
    if campaign.missing:
        warn(f"{folder} is unfinished, and lacks {len(campaign.missing)} of its runs")
    what = f"Readings{' (simulated)' * campaign.simulated}: {len(campaign.readings)}"
    console().print(f"{what}. Written to {out}")
