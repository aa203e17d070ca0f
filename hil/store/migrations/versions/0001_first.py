"""Lots and their steps, runs and their measurements, calibrations."""

from alembic import op
from sqlalchemy import JSON, Boolean, Column, DateTime, Double, ForeignKey, Integer, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "lots",
        Column("name", Text, primary_key=True),
        Column("chip", Text, nullable=False),
        Column("simulated", Boolean, nullable=False),
    )
    op.create_table(
        "plans",
        Column("id", Integer, primary_key=True),
        Column("key", Text, nullable=False, unique=True),
        Column("lot", Text, ForeignKey("lots.name"), nullable=False, index=True),
        Column("started", DateTime(timezone=True), nullable=False),
        Column("conditions", JSON, nullable=False),
    )
    op.create_table(
        "dies",
        Column("plan", Text, ForeignKey("plans.key"), primary_key=True),
        Column("serial", Text, primary_key=True),
        Column("position", Integer, nullable=False),
    )
    op.create_table(
        "steps",
        Column("plan", Text, ForeignKey("plans.key"), primary_key=True),
        Column("serial", Text, primary_key=True),
        Column("number", Integer, primary_key=True),
        Column("result", JSON, nullable=False),
    )
    op.create_table(
        "runs",
        Column("id", Integer, primary_key=True),
        Column("key", Text, nullable=False, unique=True),
        Column("chip", Text, nullable=False),
        Column("serial", Text),
        Column("simulated", Boolean, nullable=False),
        Column("started", DateTime(timezone=True), nullable=False),
        Column("verdict", Text, nullable=False),
        Column("bench_seconds", Double, nullable=False),
        Column("lot", Text, index=True),
        Column("plan", Text, ForeignKey("plans.key")),
        Column("socket", Integer),
        Column("bin", Text),
        Column("tests", JSON, nullable=False),
        Column("left_out", JSON, nullable=False),
        Column("warnings", JSON, nullable=False),
        Column("provenance", JSON, nullable=False),
    )
    op.create_index("ix_runs_die", "runs", ["serial", "chip"])
    op.create_table(
        "measurements",
        Column("run", Integer, ForeignKey("runs.id"), primary_key=True),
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
    )
    op.create_table(
        "calibrations",
        Column("run", Integer, ForeignKey("runs.id"), primary_key=True),
        Column("trim_code", Integer, nullable=False),
        Column("offset_c", Double, nullable=False),
        Column("uncertainty_c", Double, nullable=False),
    )
