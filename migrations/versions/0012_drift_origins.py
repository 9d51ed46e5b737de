"""Alarms for one zone or instrument, and where each drift comes from."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column(
        "drift_watches", sa.Column("readings", BIG_ID, nullable=False, server_default="0")
    )
    op.add_column("drift_watches", sa.Column("apart", sa.JSON))
    op.add_column("drift_alarms", sa.Column("factor", sa.Text))
    op.add_column("drift_alarms", sa.Column("name", sa.Text))
    op.add_column("drift_alarms", sa.Column("origin", sa.JSON))
