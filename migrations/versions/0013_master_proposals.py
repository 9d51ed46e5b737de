"""Masters that stations have measured, for a supervisor to adopt."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.create_table(
        "master_proposals",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("readings", sa.JSON, nullable=False),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("station", sa.Text),
        sa.Column("proposed_at", TIME, nullable=False),
        sa.Column("proposed_by", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("decided_at", TIME),
        sa.Column("decided_by", sa.Text),
        sa.Column("comment", sa.Text, nullable=False),
        sa.Column("master_version", sa.Integer),
        sa.Index("ix_master_proposals_state_id", "state", "id"),
        sa.Index("ix_master_proposals_fingerprint", "fingerprint"),
    )
