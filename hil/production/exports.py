"""A lot, or the calibration table, as a file."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hil.errors import InputError
from hil.files.spreadsheet import Cell, csv_text
from hil.files.writing import refuse_store, replacing, write_json, write_text
from hil.production.lot import Lot
from hil.production.statistics import lot_figures, lot_outliers
from hil.results.measurement import labelled
from hil.store import StoredCalibration

FORMAT = 1
DIE_COLUMNS = ("lot", "serial", "chip", "simulated", "socket", "bin", "verdict", "started")
CALIBRATION_COLUMNS = (
    *("serial", "chip", "simulated", "trim_code", "offset_c", "uncertainty_c"),
    *("lot", "bin", "started"),
)


def export_lot(lot: Lot, kind: str, path: Path) -> None:
    """Writes each die's latest result. `kind` is stdf, csv or json."""
    writers = {"stdf": _lot_stdf, "csv": _lot_csv, "json": _lot_json}
    _check("a lot", kind, list(writers), path)
    if not lot.runs:
        raise InputError(
            f"lot {lot.name} has no results yet; continue it with `hil {lot.job} --resume`"
        )
    writers[kind](lot, path)


def export_calibrations(found: Sequence[StoredCalibration], kind: str, path: Path) -> None:
    """Writes what `Store.calibrations` gave. `kind` is csv or json."""
    _check("the calibration table", kind, ["csv", "json"], path)
    rows: list[dict[str, Any]] = [vars(each) | asdict(each.calibration) for each in found]
    if kind == "csv":
        write_text(path, csv_text(CALIBRATION_COLUMNS, rows))
    else:
        rows = [row | {"started": row["started"].isoformat()} for row in rows]
        table = [{column: row[column] for column in CALIBRATION_COLUMNS} for row in rows]
        write_json(path, {"format": FORMAT, "calibrations": table})


def _check(what: str, kind: str, kinds: list[str], path: Path) -> None:
    if kind not in kinds:
        raise InputError(f"{what} cannot be written as {kind}; choose from {', '.join(kinds)}")
    refuse_store(path)


def _lot_json(lot: Lot, path: Path) -> None:
    document = {
        "format": FORMAT,
        "lot": lot.name,
        "chip": lot.chip,
        "simulated": lot.simulated,
        "job": lot.job,
        "bins": lot.bins,
        "retests": lot.retests,
        "outliers": [asdict(each) for each in lot_outliers(lot)],
        "trim_codes": lot.trim_codes,
        "waiting": lot.waiting,
        "measurements": [figure.to_json() for figure in lot_figures(lot)],
        "runs": [run.to_json() for run in lot.runs],
        "superseded": [run.to_json() for run in lot.superseded],
    }
    write_json(path, document)


def _lot_csv(lot: Lot, path: Path) -> None:
    rows, history = [], lot.history
    for run in lot.runs:
        row: dict[str, Cell] = {column: getattr(run, column) for column in DIE_COLUMNS}
        for m in run.measurements:
            unit = "" if m.unit == "1" else f" ({m.unit})"
            row[labelled(m) + unit] = m.value
            if m.uncertainty:
                row[f"{labelled(m)}.uncertainty{unit}"] = m.uncertainty
        rows.append(row)
    headings = list({name: 0 for row in sorted(rows, key=len, reverse=True) for name in row})
    for run, row in zip(lot.runs, rows, strict=True):
        bins = history.get(run.serial, [])
        row |= {"first_bin": next(iter(bins), None), "retests": len(bins[1:])}
    write_text(path, csv_text([*headings, "first_bin", "retests"], rows))


def _lot_stdf(lot: Lot, path: Path) -> None:
    from hil.production.stdf import stdf_records

    with replacing(path) as partial, partial.open("wb") as file:
        file.writelines(stdf_records(lot))
