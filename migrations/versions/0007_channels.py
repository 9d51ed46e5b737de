"""Webhooks, their allow-list, and each channel's place in the event log."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_index("ix_events_kind_position", "events", ["kind", "position"])
    op.create_table(
        "channels",
        sa.Column("transport", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("kinds", sa.JSON, nullable=False),
        sa.Column("paused", sa.Boolean, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("changed_at", TIME, nullable=False),
        sa.Column("position", BIG_ID, nullable=False),
        sa.Column("cursor_id", sa.Uuid, nullable=False),
        sa.Column("delivered_at", TIME),
        sa.Column("failing_since", TIME),
        sa.Column("last_error", sa.Text),
        sa.Column("last_error_at", TIME),
        sa.PrimaryKeyConstraint("transport", "name", name="pk_channels"),
    )
    op.create_table(
        "webhooks",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("authorization", sa.Text),
        sa.Column("secret", sa.Text, nullable=False),
        sa.Column("old_secret", sa.Text),
        sa.Column("old_secret_until", TIME),
        sa.Column("created_at", TIME, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_webhooks"),
    )
    op.create_table(
        "webhook_hosts",
        sa.Column("host", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("host", name="pk_webhook_hosts"),
    )
