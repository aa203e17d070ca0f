"""Records to store, and the checks that every kind of database must pass."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import create_engine, inspect, select

from hil.analysis.uncertainty import Term
from hil.errors import InputError
from hil.production import lot_figures, read_lot
from hil.production.counts import count_figures
from hil.production.trend import read_trends
from hil.results.calibration import Calibration
from hil.results.measurement import Measurement, Verdict
from hil.results.record import Outcome, Provenance, RunRecord
from hil.store import Plan, Store, schema
from hil.store.address import Address
from hil.store.database import MIGRATIONS, Database

FIRST_STORE = Path(__file__).parents[1] / "released" / "0.1.0" / "store.db"
CALIBRATION = Calibration(5, -0.1522969578571, 0.036)
BUDGET = Term("référence RTD", 0.03, -1), Term("scatter", 0.01)
RECORD = RunRecord(
    chip="injectable",
    serial="007",
    simulated=True,
    started=datetime(2025, 3, 30, 2, 30, tzinfo=timezone(timedelta(hours=9))),
    provenance=Provenance(
        *("1.2", "station-1", "Zoë", "ab12", "bench-1", "cd34", "1.0"),
        instruments={"dmm": {"serial": "MY1"}},
        seed=2**70,
        settings={"temp.gain_error": 0.01},
        defects=["bent-thermometer"],
    ),
    bench_seconds=125.5,
    measurements=(
        Measurement("temp.error_max", 0.1 + 0.2, "degC", 1e-300, None, 0.2, 0.2, "a note", BUDGET),
        Measurement("temp.error_max", None, "degC"),
    ),
    tests=(Outcome("trim", "temp", Verdict.FAIL, "too\nhigh", 125.5, ("temp.error_max",) * 2),),
    left_out={"adc": "no generator"},
    warnings=("overdue",),
)


def plan_of(*serials, lot="L", simulated=True):
    return Plan(lot, "injectable", simulated, serials, {"full": False})


def binned(plan, serial, found="good", **changes):
    return replace(
        RECORD, **{"lot": plan.lot, "serial": serial, "socket": 1, "bin": found} | changes
    )


def records_come_back_whole(where):
    serials = ["007", "7", "=1+1", "'; DROP TABLE runs; --", "a", "A", "芯片%_"]
    records = [replace(RECORD, serial=serial) for serial in serials]
    with Store(where) as store:
        for record in records:
            store.add_run(record)
    with Store(where, read_only=True) as store:
        assert store.runs() == records
        assert [store.runs(serial=serial) for serial in serials] == [[r] for r in records]


def the_latest_calibration_counts_even_if_it_arrives_first(where):
    newer = replace(RECORD, started=datetime(2025, 3, 29, 18, tzinfo=UTC))
    with Store(where) as store:
        store.add_run(newer, CALIBRATION)
        store.add_run(RECORD, Calibration(1, 0.0, 0.0))
        assert store.calibration("injectable", "007", True) == CALIBRATION
        assert store.calibration("injectable", "7", True) is None


def simulated_and_real_never_mix(where):
    with Store(where) as store:
        store.add_plan(plan := plan_of("007"))
        store.add_run(binned(plan, "007"), CALIBRATION, plan)
        assert store.calibration("injectable", "007", False) is None
        with pytest.raises(InputError, match="lot L holds simulated injectable dies"):
            store.add_plan(plan_of("008", simulated=False))
        assert store.lot("L").plans == (plan,)


def a_plan_bins_each_die_once(where):
    with Store(where) as store:
        store.add_plan(plan := plan_of("b", "a", "c"))
        for serial in "aab":
            store.add_step(plan, serial, 0, {"code": 3})
        for serial, found in ("a", "good"), ("a", "good"), ("b", "retest"):
            store.add_run(binned(plan, serial, found), None, plan)
        assert list(store.lot("L").waiting) == ["b", "c"]
        assert store.steps(plan) == {"b": [{"code": 3}]}
        bins = [(1, "a", "good"), (1, "b", "retest")]
        assert store.recent_bins(RECORD.provenance, True, 9) == bins
        assert store.recent_bins(replace(RECORD.provenance, station="other"), True, 9) == []
        store.add_plan(other := plan_of("a", "z", lot="M"))
        assert store.in_other_lots(other) == ["a"]


def a_later_trim_overturns_a_calibration(where):
    def later(serial, found, hours, plan, calibration=None):
        started = RECORD.started + timedelta(hours=hours)
        store.add_run(binned(plan, serial, found, started=started), calibration, plan)

    with Store(where) as store:
        first, again, other = plan_of(*"abcde"), plan_of(*"ab"), plan_of("c", "e", lot="M")
        screen = replace(plan_of("d", lot="S"), conditions={"job": "screen"})
        for plan in first, again, other, screen:
            store.add_plan(plan)
        for serial in "abcde":
            later(serial, "good", 0, first, CALIBRATION)
        later("a", "out of trim range", 1, again)
        later("b", "retest", 1, again)
        later("c", "no contact", 1, other)
        later("d", "out of limits", 1, screen)
        later("e", "good", 1, other, Calibration(1, 0.0, 0.0))
        assert [it.serial for it in store.calibrations()] == ["b", "d", "e"]
        assert [it.serial for it in store.calibrations(lot="L")] == ["b", "d"]
        assert store.calibration("injectable", "a", True) is None


def lots_and_readings_are_counted_as_the_records_are(where):
    with Store(where) as store:
        store.add_plan(first := plan_of(*"abcd"))
        for serial, found in zip("abcd", ["good", "no contact", "noise", "retest"], strict=True):
            store.add_run(binned(first, serial, found), None, first)
        store.add_plan(again := plan_of(*"bce"))
        for serial, found in ("b", "good"), ("c", "retest"):
            store.add_run(binned(again, serial, found), None, again)
        store.add_run(RECORD)
        (counts,) = store.lot_counts()
        assert count_figures(counts) == lot_figures(read_lot(store, "L"), spreads=False)
        assert (counts.binned, counts.first_good, counts.good) == (3, 1, 2)
        assert (counts.retested, counts.waiting) == (1, 3)
        (found,) = store.readings("temp.error_max")
        assert [tuple(row[:5]) for row in found.rows][::3] == [
            ("L", "station-1", 1, serial, "good") for serial in "ab"
        ]
        assert store.measurement_names() == ["temp.error_max"]
        for socket, in_use in (3, False), (4, False), (3, True):
            store.add_socket("bench", socket, in_use)
        assert (store.sockets_out_of_use("bench"), store.sockets_out_of_use("other")) == (
            {4},
            set(),
        )


def a_store_of_the_first_release_migrates_whole(where):
    """Its rows are copied into the first schema, on whichever database this is."""
    address = Address.parse(where)
    engine, old = create_engine(address.url), create_engine(Address.parse(FIRST_STORE).url)
    with engine.begin() as connection, old.connect() as source:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(MIGRATIONS))
        command.upgrade(config, "0001")
        for table in schema.metadata.sorted_tables:
            if inspect(source).has_table(table.name):
                columns = [table.c[it["name"]] for it in inspect(source).get_columns(table.name)]
                if rows := [row._asdict() for row in source.execute(select(*columns))]:
                    connection.execute(table.insert(), rows)
        for name in ("runs", "plans") * (not address.path):
            connection.exec_driver_sql(f"SELECT setval('{name}_id_seq', max(id)) FROM {name}")
    engine.dispose()
    old.dispose()

    def contents(store):
        lots = [store.lot(name) for name in store.lot_names()]
        steps = [store.steps(plan) for lot in lots for plan in lot.plans]
        trend = read_trends(store, "temp.offset")
        return store.runs(), store.calibrations(), lots, steps, store.lot_counts(), trend

    with Store(FIRST_STORE, read_only=True) as store:
        expected = contents(store)
    assert all(expected)
    for read_only in True, False:
        with Store(where, read_only=read_only) as store:
            assert contents(store) == expected
    with Store(where) as store:
        store.add_run(new := replace(RECORD, conditions={"supply": 0.3}))
        assert store.runs(serial="007") == [new]
    the_migrations_make_the_schema(where)


def the_migrations_make_the_schema(where):
    database = Database(Address.parse(where))
    with database.transaction() as connection:
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == schema.HEAD
        assert compare_metadata(context, schema.metadata) == []
    database.close()


def a_newer_schema_is_refused(where):
    database = Database(Address.parse(where))
    with database.transaction(write=True) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    database.close()
    with pytest.raises(InputError, match=r"its schema is 9999.*upgrade pytest-hil"):
        Store(where)


CHECKS = [
    records_come_back_whole,
    the_latest_calibration_counts_even_if_it_arrives_first,
    simulated_and_real_never_mix,
    a_plan_bins_each_die_once,
    a_later_trim_overturns_a_calibration,
    lots_and_readings_are_counted_as_the_records_are,
    a_store_of_the_first_release_migrates_whole,
    the_migrations_make_the_schema,
    a_newer_schema_is_refused,
]
