"""Voids and decisions, profiles, plans, orders, bodies and lots."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _create_remarks()


def _create_remarks() -> None:
    op.create_table(
        "voids",
        sa.Column("inspection_id", BIG_ID, primary_key=True, autoincrement=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("voided_at", TIME, nullable=False),
        sa.Column("voided_by", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(
            ["inspection_id"], ["inspections.id"], name="fk_voids_inspection_id"
        ),
    )
    op.create_table(
        "decisions",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("inspection_id", BIG_ID),
        sa.Column("part", sa.Text),
        sa.Column("decision", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("visual", sa.JSON),
        sa.Column("zones", sa.JSON, nullable=False),
        sa.Column("covers", sa.JSON, nullable=False),
        sa.Column("decided_at", TIME, nullable=False),
        sa.Column("decided_by", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(
            ["inspection_id"], ["inspections.id"], name="fk_decisions_inspection_id"
        ),
        sa.Index("ix_decisions_inspection_id_id", "inspection_id", "id"),
        sa.Index("ix_decisions_part_id", "part", "id"),
    )
