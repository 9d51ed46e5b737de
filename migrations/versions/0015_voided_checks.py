"""Voided calibration checks, and the instrument classes that a master's new panel has not met."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("calibration_records", sa.Column("about", BIG_ID))
    op.add_column("calibration_records", sa.Column("reason", sa.Text))
    op.create_index("ix_calibration_records_about_kind", "calibration_records", ["about", "kind"])
    op.add_column(
        "master_versions",
        sa.Column("unconfirmed_classes", sa.JSON, nullable=False, server_default="[]"),
    )
