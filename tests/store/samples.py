"""Records to store, and the checks that every kind of database must pass."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from hil.analysis.uncertainty import Term
from hil.errors import InputError
from hil.results.calibration import Calibration
from hil.results.measurement import Measurement, Verdict
from hil.results.record import Outcome, Provenance, RunRecord
from hil.store import Plan, Store, schema
from hil.store.address import Address
from hil.store.database import Database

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
    the_migrations_make_the_schema,
    a_newer_schema_is_refused,
]
