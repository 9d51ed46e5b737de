"""Gauge studies and their readings."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "gauge_studies",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("serial", sa.Text, nullable=False),
        sa.Column("other_serial", sa.Text),
        sa.Column("master", sa.Text, nullable=False),
        sa.Column("master_version", sa.Integer, nullable=False),
        sa.Column("plan", sa.JSON, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Column("ended_at", TIME),
    )
    op.create_table(
        "gauge_readings",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("study", BIG_ID, nullable=False),
        sa.Column("step", sa.Integer, nullable=False),
        sa.Column("reading", sa.JSON, nullable=False),
        sa.Column("unusable", sa.JSON),
        sa.Column("measured_at", TIME, nullable=False),
        sa.Column("recorded_at", TIME, nullable=False),
        sa.Column("recorded_by", sa.Text, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["study"], ["gauge_studies.id"], name="fk_gauge_readings_study"),
        sa.UniqueConstraint(
            "recorded_by", "idempotency_key", name="uq_gauge_readings_recorded_by_idempotency_key"
        ),
        sa.Index("ix_gauge_readings_study_step", "study", "step"),
    )
