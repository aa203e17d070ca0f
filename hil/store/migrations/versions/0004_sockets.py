"""Sockets that were taken out of use, and put back; and each run's station."""

from alembic import op
from sqlalchemy import Boolean, Column, DateTime, Integer, Text

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("runs", Column("station", Text))
    op.create_table(
        "sockets",
        Column("id", Integer, primary_key=True),
        Column("key", Text, nullable=False, unique=True),
        Column("bench", Text, nullable=False),
        Column("socket", Integer, nullable=False),
        Column("in_use", Boolean, nullable=False),
        Column("started", DateTime(timezone=True), nullable=False),
    )
