"""The dashboard's forms that have taken effect, so that none does so twice."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import TIME

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.create_table(
        "sent_forms",
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("attempt", sa.Text, nullable=False),
        sa.Column("session_hash", sa.Text, nullable=False),
        sa.Column("sent_at", TIME, nullable=False),
        sa.Column("sealed_answer", sa.LargeBinary),
        sa.PrimaryKeyConstraint("fingerprint", name="pk_sent_forms"),
    )
