"""Stations, and the calibration of their instruments."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "stations",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("last_contact", TIME, nullable=False),
        sa.Column("clock_offset_s", sa.Double, nullable=False),
        sa.Column("serial", sa.Text),
        sa.Column("report", sa.JSON, nullable=False),
    )
    op.create_table(
        "calibration_policies",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("serial", sa.Text, nullable=False),
        sa.Column("white_interval_h", sa.Double),
        sa.Column("tile_interval_h", sa.Double),
        sa.Column("tile_limit", sa.Double),
        sa.Column("comment", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Index("ix_calibration_policies_serial_id", "serial", "id"),
    )
    op.create_table(
        "calibration_records",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("serial", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("performed_at", TIME, nullable=False),
        sa.Column("difference", sa.Double),
        sa.Column("fault", sa.Text),
        sa.Column("station", sa.Text),
        sa.Column("recorded_at", TIME, nullable=False),
        sa.Column("recorded_by", sa.Text, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.Text),
        sa.Column("reading", sa.JSON),
        sa.UniqueConstraint(
            "recorded_by",
            "idempotency_key",
            name="uq_calibration_records_recorded_by_idempotency_key",
        ),
        sa.Index(
            "ix_calibration_records_serial_kind_performed_at_id",
            *("serial", "kind", "performed_at", "id"),
        ),
    )
    op.create_table(
        "calibration_episodes",
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("began_at", TIME, nullable=False),
    )
