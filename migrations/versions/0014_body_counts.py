"""What the overview counts of bodies, their search by caution, and relabelled readings."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0014"
down_revision = "0013"

_SERIES_KEY = (
    "(((((((((((((('|0' || coalesce(master, '')) || '|1') || coalesce(model, '')) || '|2') || "
    "coalesce(verdict, '')) || '|3') || CAST(coalesce(caution_kinds, 0) AS TEXT)) || '|4') || "
    "CAST(CAST(may_leave AS INTEGER) AS TEXT)) || '|5') || CAST(CAST(simulated AS INTEGER) AS "
    "TEXT)) || '|6') || CAST(CAST(retested AS INTEGER) AS TEXT)) || '|7')"
)


def upgrade() -> None:
    op.add_column("voids", sa.Column("replaced_by", BIG_ID))
    # The catch-up fills these in for the bodies of 1.0.0, with their cautions.
    for table in ("bodies", "paint_cycles"):
        op.add_column(table, sa.Column("first_measured_at", TIME))
        op.add_column(
            table,
            sa.Column("harmony_failed", sa.Boolean, nullable=False, server_default=sa.false()),
        )
        op.create_index(f"ix_{table}_first_measured_at", table, ["first_measured_at"])
    op.drop_index("ix_paint_cycles_measured_at", "paint_cycles")
    op.drop_index("ix_bodies_series", "bodies")
    op.create_index("ix_bodies_series", "bodies", [sa.text(_SERIES_KEY), "measured_at", "id"])
