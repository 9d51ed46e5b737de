"""Tokens, the audit trail, masters, inspections and the event log."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0001"
down_revision = None

_SERIES_KEY = (
    "(((((((((((((('|0' || coalesce(master, '')) || '|1') || coalesce(profile, '')) || '|2') || "
    "coalesce(model, '')) || '|3') || coalesce(zone, '')) || '|4') || coalesce(station, '')) || "
    "'|5') || coalesce(verdict, '')) || '|6') || CAST(CAST(simulated AS INTEGER) AS TEXT)) || "
    "'|7')"
)


def upgrade() -> None:
    _create_access()
    _create_masters()
    _create_inspections()
    _create_events()


def _create_access() -> None:
    op.create_table(
        "tokens",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("secret_hash", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Column("revoked_at", TIME),
        sa.UniqueConstraint("secret_hash", name="uq_tokens_secret_hash"),
    )
    op.create_table(
        "audit_entries",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("at", TIME, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("detail", sa.JSON, nullable=False),
        sa.Index("ix_audit_entries_subject_id", "subject", "id"),
    )


def _create_masters() -> None:
    op.create_table(
        "master_versions",
        sa.Column("code", sa.Text, primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("readings", sa.JSON, nullable=False),
        sa.Column("tolerance", sa.JSON, nullable=False),
        sa.Column("profile", sa.Text),
        sa.Column("profile_version", sa.Integer),
        sa.Column("allowed_profiles", sa.JSON, nullable=False),
        sa.Column("comment", sa.Text, nullable=False),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
    )


def _create_inspections() -> None:
    op.create_table(
        "inspections",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("master", sa.Text, nullable=False),
        sa.Column("master_version", sa.Integer, nullable=False),
        sa.Column("tolerance_from", sa.Text, nullable=False),
        sa.Column("profile", sa.Text),
        sa.Column("profile_version", sa.Integer),
        sa.Column("plan_version", sa.Integer),
        sa.Column("batch", sa.Text, nullable=False),
        sa.Column("model", sa.Text),
        sa.Column("part", sa.Text),
        sa.Column("zone", sa.Text),
        sa.Column("station", sa.Text),
        sa.Column("instrument_class", sa.Text, nullable=False),
        sa.Column("measured_at", TIME, nullable=False),
        sa.Column("recorded_at", TIME, nullable=False),
        sa.Column("recorded_by", sa.Text, nullable=False),
        sa.Column("verdict", sa.Text, nullable=False),
        sa.Column("marginal", sa.Boolean, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("average", sa.Double),
        sa.Column("maximum", sa.Double),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("fingerprint", sa.LargeBinary),
        sa.Column("figures", sa.LargeBinary, nullable=False),
        sa.Column("document", sa.LargeBinary, nullable=False),
        sa.Column("spectra", sa.LargeBinary, nullable=False),
        sa.ForeignKeyConstraint(
            ["master", "master_version"],
            ["master_versions.code", "master_versions.version"],
            name="fk_inspections_master_master_version",
        ),
        sa.UniqueConstraint(
            "recorded_by", "idempotency_key", name="uq_inspections_recorded_by_idempotency_key"
        ),
        sa.Index("ix_inspections_measured_at_id", "measured_at", "id"),
        *(
            sa.Index(f"ix_inspections_{column}_measured_at_id", column, "measured_at", "id")
            for column in ("master", "batch")
        ),
        sa.Index("ix_inspections_series", sa.text(_SERIES_KEY), "measured_at", "id"),
        sa.Index(
            "ix_inspections_part",
            "part",
            sqlite_where=sa.text("part IS NOT NULL"),
            postgresql_where=sa.text("part IS NOT NULL"),
        ),
    )


def _create_events() -> None:
    op.create_table(
        "events",
        sa.Column("position", BIG_ID, primary_key=True, autoincrement=False),
        sa.Column("id", sa.Uuid, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("station", sa.Text),
        sa.Column("at", TIME, nullable=False),
        sa.Column("data", sa.JSON),
    )
