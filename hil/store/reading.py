"""Turns rows back into records."""

from collections import defaultdict
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, Table, inspect, select

from hil.results.bins import Bin, has_failed
from hil.results.calibration import Calibration
from hil.results.record import Provenance, RunRecord
from hil.store import schema
from hil.store.entries import Plan, StoredCalibration, StoredLot, job_of
from hil.store.schema import dies, lots, measurements, plans

# By the clock first, since a station that was cut off sends its runs late.
OLDEST_FIRST = schema.runs.c.started, schema.runs.c.id

RECENT_RUNS = 50
ADDED = ("budget", "conditions")


def runs(connection: Connection, *wanted: ColumnElement[bool], **equal: object) -> list[RunRecord]:
    chosen = [schema.runs.c[name] == value for name, value in equal.items() if value is not None]
    chosen += wanted
    found = defaultdict(list)
    query = _stored(connection, measurements).join(schema.runs).where(*chosen)
    for row in connection.execute(query.order_by(measurements.c.position)):
        found[row.run].append(_fields(row))
    query = _stored(connection, schema.runs).where(*chosen).order_by(*OLDEST_FIRST)
    return [
        RunRecord.from_json(_fields(row) | {"measurements": found.pop(row.id, [])})
        for row in connection.execute(query)
    ]


def _stored(connection: Connection, table: Table) -> Select[Any]:
    """A store that is only read may have an older schema."""
    return select(*(table.c[c["name"]] for c in inspect(connection).get_columns(table.name)))


def _fields(row: Row[Any]) -> dict[str, Any]:
    """Rows from before a migration have nothing in the columns that it added."""
    return {key: it for key, it in row._asdict().items() if it is not None or key not in ADDED}


def calibrations(
    connection: Connection, lot: str | None = None, **equal: object
) -> list[StoredCalibration]:
    """A later trim overturns a die's calibration, in whichever lot, even if it finds none."""
    run, found = schema.runs.c, schema.calibrations.c
    chosen = [run[name] == value for name, value in equal.items() if value is not None]
    if lot is not None:
        chosen.append(run.serial.in_(select(run.serial).where(run.lot == lot).correlate(None)))
    columns = run.chip, run.serial, run.simulated, run.lot, run.bin, run.started, plans.c.conditions
    query = (
        select(found.trim_code, found.offset_c, found.uncertainty_c, *columns)
        .select_from(schema.runs.outerjoin(schema.calibrations).outerjoin(plans))
        .where(*chosen)
    )
    latest = {}
    for row in connection.execute(query.order_by(*OLDEST_FIRST)):
        die = row.chip, row.serial, row.simulated
        if row.trim_code is not None:
            calibration = Calibration(row.trim_code, row.offset_c, row.uncertainty_c)
            latest[die] = StoredCalibration(*die, calibration, row.lot, row.bin, row.started)
        elif has_failed(row.bin) and job_of(row.conditions or {}) == "trim":
            latest.pop(die, None)
    return [latest[die] for die in sorted(latest) if lot in (None, latest[die].lot)]


def recent_runs(
    connection: Connection, chip: str, bench: Provenance, simulated: bool, count: int
) -> list[RunRecord]:
    run = schema.runs.c
    query = select(run.id).where(
        run.plan.is_not(None), run.chip == chip, run.bin != Bin.RETEST.value, *_on(bench, simulated)
    )
    ids = connection.scalars(query.order_by(run.id.desc()).limit(count)).all()
    return runs(connection, run.id.in_(ids))


def first_good(connection: Connection, lot: str, count: int) -> list[RunRecord]:
    run = schema.runs.c
    query = select(run.id).where(run.lot == lot, run.bin == Bin.GOOD.value)
    return runs(
        connection, run.id.in_(connection.scalars(query.order_by(run.id).limit(count)).all())
    )


def sockets_out_of_use(connection: Connection, bench: str) -> set[int]:
    event = schema.sockets.c
    query = select(event.socket, event.in_use).where(event.bench == bench)
    latest = {row.socket: row.in_use for row in connection.execute(query.order_by(event.id))}
    return {socket for socket, in_use in latest.items() if not in_use}


def lot(connection: Connection, name: str) -> StoredLot | None:
    if not (head := connection.execute(select(lots).filter_by(name=name)).first()):
        return None
    found = []
    for row in connection.execute(select(plans).filter_by(lot=name).order_by(plans.c.id)).all():
        query = select(dies.c.serial).filter_by(plan=row.key).order_by(dies.c.position)
        serials = tuple(connection.scalars(query))
        found.append(
            Plan(name, head.chip, head.simulated, serials, row.conditions, row.started, row.key)
        )
    run = schema.runs.c
    results = select(run.plan, run.serial).where(run.lot == name, run.bin != Bin.RETEST.value)
    binned = {(row.plan, row.serial) for row in connection.execute(results)}
    latest = {serial: plan for plan in found for serial in plan.serials}
    waiting = {sn: plan for sn, plan in latest.items() if (plan.key, sn) not in binned}
    return StoredLot(name, head.chip, head.simulated, tuple(found), waiting)


def steps(connection: Connection, plan: Plan) -> dict[str, list[dict[str, Any]]]:
    run, step = schema.runs.c, schema.steps.c
    binned = select(run.serial).where(
        run.lot == plan.lot, run.plan == plan.key, run.bin != Bin.RETEST.value
    )
    found: dict[str, list[dict[str, Any]]] = {}
    query = select(schema.steps).where(step.plan == plan.key, step.serial.not_in(binned))
    for row in connection.execute(query.order_by(step.number)):
        found.setdefault(row.serial, []).append(row.result)
    return found


def lot_names(connection: Connection) -> list[str]:
    return sorted(connection.scalars(select(lots.c.name)))


def recent_bins(
    connection: Connection, bench: Provenance, simulated: bool, count: int
) -> list[tuple[int, str, str]]:
    run = schema.runs.c
    query = select(run.socket, run.serial, run.bin).where(
        run.plan.is_not(None), *_on(bench, simulated)
    )
    rows = connection.execute(query.order_by(run.id.desc()).limit(count)).all()
    return [(row.socket, row.serial, row.bin) for row in reversed(rows)]


def group_seconds(
    connection: Connection, chip: str, bench: Provenance, simulated: bool
) -> dict[str, float]:
    run = schema.runs.c
    query = select(run.tests).where(run.plan.is_(None), run.chip == chip, *_on(bench, simulated))
    found: dict[str, float] = {}
    for tests in connection.scalars(query.order_by(run.id.desc()).limit(RECENT_RUNS)):
        for group in {test["group"] for test in tests} - found.keys():
            own = [test for test in tests if test["group"] == group]
            if all(test["verdict"] in ("pass", "marginal") for test in own):  # else it may be short
                found[group] = sum(test["bench_seconds"] for test in own)
    return found


def _on(bench: Provenance, simulated: bool) -> list[ColumnElement[bool]]:
    run = schema.runs.c
    return [
        run.simulated == simulated,
        run.provenance["station"].as_string() == bench.station,
        run.provenance["bench"].as_string() == bench.bench,
    ]


def in_other_lots(connection: Connection, plan: Plan) -> list[str]:
    run = schema.runs.c
    query = select(run.serial).where(
        run.serial.in_(select(dies.c.serial).filter_by(plan=plan.key)),
        run.lot != plan.lot,
        run.chip == plan.chip,
        run.simulated == plan.simulated,
    )
    return sorted(connection.scalars(query.distinct()))
