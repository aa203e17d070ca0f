"""The conditions of each run and each measurement."""

from alembic import op
from sqlalchemy import JSON, Column

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("runs", Column("conditions", JSON))
    op.add_column("measurements", Column("conditions", JSON))
