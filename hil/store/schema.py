"""The tables as they are today. Rows are only ever added. A change here needs a migration."""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)

HEAD = "0004"


class Utc(TypeDecorator[datetime]):
    """SQLite drops the time zone, so times go in as UTC."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=value.tzinfo or UTC).astimezone(UTC)


metadata = MetaData()

lots = Table(
    "lots",
    metadata,
    Column("name", Text, primary_key=True),
    Column("chip", Text, nullable=False),
    Column("simulated", Boolean, nullable=False),
)

plans = Table(
    "plans",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("key", Text, nullable=False, unique=True),
    Column("lot", ForeignKey("lots.name"), nullable=False, index=True),
    Column("started", Utc, nullable=False),
    Column("conditions", JSON, nullable=False),
)

dies = Table(
    "dies",
    metadata,
    Column("plan", ForeignKey("plans.key"), primary_key=True),
    Column("serial", Text, primary_key=True),
    Column("position", Integer, nullable=False),
)

steps = Table(
    "steps",
    metadata,
    Column("plan", ForeignKey("plans.key"), primary_key=True),
    Column("serial", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("result", JSON, nullable=False),
)

runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("key", Text, nullable=False, unique=True),
    Column("chip", Text, nullable=False),
    Column("serial", Text),
    Column("simulated", Boolean, nullable=False),
    Column("started", Utc, nullable=False),
    Column("verdict", Text, nullable=False),
    Column("bench_seconds", Double, nullable=False),
    Column("lot", Text, index=True),
    Column("plan", ForeignKey("plans.key")),
    Column("socket", Integer),
    Column("bin", Text),
    Column("tests", JSON, nullable=False),
    Column("left_out", JSON, nullable=False),
    Column("warnings", JSON, nullable=False),
    Column("provenance", JSON, nullable=False),
    Column("conditions", JSON),
    Column("station", Text),  # as in the provenance, which is slow to search; null before 0004
    Index("ix_runs_die", "serial", "chip"),
)

measurements = Table(
    "measurements",
    metadata,
    Column("run", ForeignKey("runs.id"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("value", Double),
    Column("unit", Text, nullable=False),
    Column("uncertainty", Double),
    Column("low", Double),
    Column("high", Double),
    Column("published", Double),
    Column("note", Text),
    Column("verdict", Text, nullable=False),
    Column("budget", JSON),
    Column("conditions", JSON),
)

calibrations = Table(
    "calibrations",
    metadata,
    Column("run", ForeignKey("runs.id"), primary_key=True),
    Column("trim_code", Integer, nullable=False),
    Column("offset_c", Double, nullable=False),
    Column("uncertainty_c", Double, nullable=False),
)

sockets = Table(
    "sockets",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("key", Text, nullable=False, unique=True),
    Column("bench", Text, nullable=False),
    Column("socket", Integer, nullable=False),
    Column("in_use", Boolean, nullable=False),
    Column("started", Utc, nullable=False),
)
