"""A campaign as one tidy table: a row for each reading."""

from pathlib import Path

from hil.errors import InputError
from hil.files.spreadsheet import Cell, csv_text
from hil.files.writing import refuse_store, write_json, write_text
from hil.results.campaign import Campaign, levels_of
from hil.results.record import FORMAT
from hil.run.campaign_folder import PLAN
from hil.run.folder import RESULT

FIGURES = ("name", "value", "unit", "uncertainty", "verdict", "low", "high", "published")
OWN = ("serial", *FIGURES, "chip", "simulated", "run")


def export_campaign(campaign: Campaign, kind: str, path: str | Path) -> None:
    """Writes what `read_campaign` gave. `kind` is csv or json."""
    path = Path(path)
    if kind not in ("csv", "json"):
        raise InputError(f"a campaign cannot be written as {kind}; choose from csv, json")
    if path.name in (RESULT, PLAN) and path.exists():
        raise InputError(f"{path} holds results, which this would overwrite; name another")
    refuse_store(path)
    (_write_csv if kind == "csv" else _write_json)(campaign, path)


def _write_csv(campaign: Campaign, path: Path) -> None:
    names = levels_of(each.measurement.conditions for each in campaign.readings)
    columns = {name: f"condition.{name}" if name in OWN else name for name in names}
    rows: list[dict[str, Cell]] = []
    for each in campaign.readings:
        m, run = each.measurement.to_json(), campaign.runs[each.folder]
        row = {
            "serial": run.serial,
            "chip": run.chip,
            "simulated": run.simulated,
            "run": each.folder,
        }
        row |= {columns[name]: level for name, level in m["conditions"].items()}
        # As text, the unit of a ratio would get a spreadsheet's apostrophe.
        rows.append(
            row | {key: m[key] for key in FIGURES} | ({"unit": 1} if m["unit"] == "1" else {})
        )
    write_text(path, csv_text([OWN[0], *columns.values(), *OWN[1:]], rows))


def _write_json(campaign: Campaign, path: Path) -> None:
    document = {
        "format": FORMAT,
        "simulated": campaign.simulated,
        "verdict": campaign.verdict,
        "missing": [vars(each) for each in campaign.missing],
        "measurements": [
            {"serial": it.serial, "run": it.folder} | it.measurement.to_json()
            for it in campaign.readings
        ],
        "runs": [run.to_json() | {"folder": name} for name, run in campaign.runs.items()],
    }
    write_json(path, document)
