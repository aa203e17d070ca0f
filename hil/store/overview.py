"""Questions about very many dies. They read a few columns, and build no records."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Text, cast, func, inspect, null, select

from hil.results.bins import Bin
from hil.store import schema
from hil.store.entries import job_of
from hil.store.reading import OLDEST_FIRST
from hil.store.schema import dies, lots, measurements, plans

RETEST, GOOD = Bin.RETEST.value, Bin.GOOD.value


@dataclass
class LotCounts:
    """A lot in numbers. Each die counts once, and not at all while it has no bin."""

    name: str
    chip: str
    simulated: bool
    job: str = "trim"
    started: datetime | None = None
    binned: int = 0
    good: int = 0
    first_good: int = 0  # in their first pass
    retested: int = 0
    waiting: int = 0
    bench_seconds: float = 0.0


@dataclass
class Readings:
    """Of one measurement, in the runs of lots that gave a bin, oldest first."""

    chip: str
    simulated: bool
    unit: str
    conditions: str  # as JSON
    rows: list[Sequence[Any]]  # lot, station, socket, serial, bin and value


def lot_counts(connection: Connection) -> list[LotCounts]:
    """Oldest first."""
    run = schema.runs.c
    found = {row.name: LotCounts(*row) for row in connection.execute(select(lots))}
    lot_of, order = {}, {}
    for row in connection.execute(select(plans).order_by(plans.c.id)):
        lot_of[row.key], order[row.key], lot = row.lot, row.id, found[row.lot]
        lot.job, lot.started = job_of(row.conditions), lot.started or row.started
    bins: dict[tuple[str, str], list[str]] = defaultdict(list)
    done = set()
    query = select(run.lot, run.serial, run.bin, run.plan, run.bench_seconds)
    for name, serial, bin_, plan, seconds in _rows(connection, query.order_by(*OLDEST_FIRST)):
        if name in found:
            found[name].bench_seconds += seconds
            if bin_ != RETEST:
                bins[name, serial].append(bin_)
                done.add((plan, serial))
    for (name, _), history in bins.items():
        lot = found[name]
        lot.binned += 1
        lot.good += history[-1] == GOOD
        lot.first_good += history[0] == GOOD
        lot.retested += len(history) > 1
    planned = sorted(
        _rows(connection, select(dies.c.plan, dies.c.serial)), key=lambda it: order[it[0]]
    )
    latest = {(lot_of[plan], serial): plan for plan, serial in planned}
    for (name, serial), plan in latest.items():
        found[name].waiting += (plan, serial) not in done
    return sorted(found.values(), key=lambda lot: (lot.started is None, lot.started, lot.name))


def readings(connection: Connection, name: str) -> list[Readings]:
    """Chips, units and conditions are kept apart, and so is the model from silicon."""
    run, m = schema.runs.c, measurements.c
    conditions = cast(_or_null(connection, m.conditions), Text)
    station = func.coalesce(
        _or_null(connection, run.station), run.provenance["station"].as_string()
    )
    query = (
        select(run.chip, run.simulated, m.unit, conditions)
        .add_columns(run.lot, station, run.socket, run.serial, run.bin, m.value)
        .select_from(measurements.join(schema.runs))
        .where(m.name == name, m.value.is_not(None), run.lot.is_not(None), run.bin != RETEST)
    )
    found: dict[tuple[Any, ...], list[Sequence[Any]]] = defaultdict(list)
    for row in _rows(connection, query.order_by(*OLDEST_FIRST)):
        found[row[0], row[1], row[2], row[3] or "{}"].append(row[4:])
    return [
        Readings(chip, bool(sim), unit, at, rows) for (chip, sim, unit, at), rows in found.items()
    ]


def measurement_names(connection: Connection) -> list[str]:
    """Those of each lot's first runs, which saves reading every row."""
    run = schema.runs.c
    first = select(func.min(run.id)).where(run.bin == GOOD).group_by(run.lot)
    query = select(measurements.c.name).where(measurements.c.run.in_(first))
    return sorted(connection.scalars(query.distinct()))


def _or_null(connection: Connection, column: Column[Any]) -> ColumnElement[Any]:
    """A store that is only read may be older than the column."""
    stored = inspect(connection).get_columns(column.table.name)
    return column if any(it["name"] == column.name for it in stored) else null()


def _rows(connection: Connection, query: Any) -> list[Sequence[Any]]:
    """As the driver gives them, which takes half the time. No column may need converting."""
    result = connection.execute(query)
    rows = list(result.cursor.fetchall())
    result.close()
    return rows
