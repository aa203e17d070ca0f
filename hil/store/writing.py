"""Turns entries into rows. An entry is plain JSON, and writing it again changes nothing."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Table, select
from sqlalchemy.dialects import postgresql, sqlite

from hil.errors import InputError
from hil.store import schema

Entry = dict[str, Any]


def write(connection: Connection, entry: Entry) -> None:
    {"plan": _plan, "step": _step, "run": _run, "socket": _socket}[entry["kind"]](connection, entry)


def _plan(connection: Connection, entry: Entry) -> None:
    _add(connection, schema.lots, entry | {"name": entry["lot"]})
    lot = connection.execute(select(schema.lots).filter_by(name=entry["lot"])).one()
    if (lot.chip, lot.simulated) != (entry["chip"], entry["simulated"]):
        raise InputError(
            f"lot {lot.name} holds {'simulated' if lot.simulated else 'real'} {lot.chip} dies, "
            "and no others may join them; choose another lot name, or another store with --db"
        )
    if _add(connection, schema.plans, entry):
        rows = [
            {"plan": entry["key"], "serial": serial, "position": position}
            for position, serial in enumerate(entry["serials"])
        ]
        connection.execute(schema.dies.insert(), rows)


def _step(connection: Connection, entry: Entry) -> None:
    _add(connection, schema.steps, entry)


def _socket(connection: Connection, entry: Entry) -> None:
    _add(connection, schema.sockets, entry)


def _run(connection: Connection, entry: Entry) -> None:
    station = entry["provenance"]["station"]
    if not (run := _add(connection, schema.runs, entry | {"station": station})):
        return
    if rows := [m | {"run": run, "position": i} for i, m in enumerate(entry["measurements"])]:
        connection.execute(schema.measurements.insert(), rows)
    if entry["calibration"]:
        connection.execute(schema.calibrations.insert(), entry["calibration"] | {"run": run})


def _add(connection: Connection, table: Table, entry: Entry) -> Any:
    """The new row's first column, or None if the row was there already."""
    row = {name: value for name, value in entry.items() if name in table.columns}
    if "started" in row:
        row["started"] = datetime.fromisoformat(row["started"])
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    statement = insert(table).on_conflict_do_nothing().returning(table.columns[0])
    return connection.scalar(statement, row)
