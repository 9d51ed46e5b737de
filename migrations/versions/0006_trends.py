"""Drift alarms, and the counts behind first-pass yield."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "follower_cursors",
        sa.Column("follower", sa.Text, primary_key=True),
        sa.Column("position", BIG_ID, nullable=False),
    )
    _create_drift()
    _create_counts()


def _create_drift() -> None:
    op.create_table(
        "drift_watches",
        sa.Column("master", sa.Text, primary_key=True),
        sa.Column("instrument_class", sa.Text, primary_key=True),
        sa.Column("simulated", sa.Boolean, primary_key=True),
        sa.Column("master_version", sa.Integer, nullable=False),
        sa.Column("first_ids", sa.JSON, nullable=False),
        sa.Column("latest_ids", sa.JSON, nullable=False),
        sa.Column("in_episode", sa.Boolean, nullable=False),
        sa.Column("calm_readings", sa.Integer, nullable=False),
    )
    op.create_table(
        "drift_alarms",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("master", sa.Text, nullable=False),
        sa.Column("master_version", sa.Integer, nullable=False),
        sa.Column("instrument_class", sa.Text, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("rule", sa.Text, nullable=False),
        sa.Column("angle", sa.Integer, nullable=False),
        sa.Column("component", sa.Text, nullable=False),
        sa.Column("level", sa.Double, nullable=False),
        sa.Column("baseline", sa.Double),
        sa.Column("component_limit", sa.Double, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("inspection_id", BIG_ID, nullable=False),
        sa.Column("measured_at", TIME, nullable=False),
        sa.Column("raised_at", TIME, nullable=False),
        sa.Column("ended_at", TIME),
        sa.Column("ended_by", sa.Text),
        sa.ForeignKeyConstraint(
            ["inspection_id"], ["inspections.id"], name="fk_drift_alarms_inspection_id"
        ),
        sa.Index("ix_drift_alarms_master_id", "master", "id"),
        sa.Index("ix_drift_alarms_ended_at", "ended_at"),
    )


def _create_counts() -> None:
    op.create_table(
        "shift_counts",
        sa.Column("shift_plan", sa.Text, primary_key=True),
        sa.Column("shift_start", TIME, primary_key=True),
        sa.Column("master", sa.Text, primary_key=True),
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("simulated", sa.Boolean, primary_key=True),
        sa.Column("outcome", sa.Text, primary_key=True),
        sa.Column("inspections", sa.Integer, nullable=False),
    )
    op.create_table(
        "counted_voids",
        sa.Column("shift_plan", sa.Text, primary_key=True),
        sa.Column("inspection_id", BIG_ID, primary_key=True, autoincrement=False),
    )
