"""Voids and decisions, profiles, plans, orders, bodies and lots."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0002"
down_revision = "0001"

_VOID_SERIES_KEY = (
    "(((((((((((((('|0' || coalesce(master, '')) || '|1') || coalesce(profile, '')) || '|2') || "
    "coalesce(model, '')) || '|3') || coalesce(zone, '')) || '|4') || coalesce(station, '')) || "
    "'|5') || coalesce(verdict, '')) || '|6') || CAST(CAST(simulated AS INTEGER) AS TEXT)) || "
    "'|7')"
)
_BODY_SERIES_KEY = (
    "(((((((((('|0' || coalesce(master, '')) || '|1') || coalesce(model, '')) || '|2') || "
    "coalesce(verdict, '')) || '|3') || CAST(CAST(may_leave AS INTEGER) AS TEXT)) || '|4') || "
    "CAST(CAST(simulated AS INTEGER) AS TEXT)) || '|5')"
)


def upgrade() -> None:
    _create_remarks()
    _create_profiles_and_plans()
    _create_orders()
    _create_bodies()
    _create_lots()


def _create_remarks() -> None:
    op.create_table(
        "voids",
        sa.Column("inspection_id", BIG_ID, primary_key=True, autoincrement=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("voided_at", TIME, nullable=False),
        sa.Column("voided_by", sa.Text, nullable=False),
        sa.Column("measured_at", TIME, nullable=False),
        sa.Column("master", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("profile", "model", "zone", "station")),
        sa.Column("verdict", sa.Text, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Index("ix_voids_series", sa.text(_VOID_SERIES_KEY), "measured_at", "inspection_id"),
        sa.Index("ix_voids_measured_at_inspection_id", "measured_at", "inspection_id"),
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
        sa.Index("ix_decisions_decision_id", "decision", "id"),
    )


def _create_profiles_and_plans() -> None:
    for table, key, contents in (
        ("profile_versions", "name", ["tolerance"]),
        ("plan_versions", "model", ["zones", "neighbours"]),
    ):
        op.create_table(
            table,
            sa.Column(key, sa.Text, primary_key=True),
            sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
            *(sa.Column(name, sa.JSON, nullable=False) for name in contents),
            sa.Column("comment", sa.Text, nullable=False),
            sa.Column("created_at", TIME, nullable=False),
            sa.Column("created_by", sa.Text, nullable=False),
        )


def _create_orders() -> None:
    op.create_table(
        "orders",
        sa.Column("part", sa.Text, primary_key=True),
        sa.Column("position", BIG_ID, nullable=False),
        sa.Column("model", sa.Text, nullable=False),
        sa.Column("master", sa.Text, nullable=False),
        sa.Column("zone_masters", sa.JSON, nullable=False),
        sa.Column("batch", sa.Text),
        sa.Column("open", sa.Boolean, nullable=False),
        sa.Column("announced_at", TIME, nullable=False),
        sa.Column("announced_by", sa.Text, nullable=False),
        sa.UniqueConstraint("position", name="uq_orders_position"),
        sa.Index("ix_orders_open_position", "open", "position"),
    )


def _create_bodies() -> None:
    op.create_table(
        "bodies",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("part", sa.Text, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("model", sa.Text),
        sa.Column("plan_version", sa.Integer),
        sa.Column("master", sa.Text),
        sa.Column("verdict", sa.Text, nullable=False),
        *(
            sa.Column(flag, sa.Boolean, nullable=False)
            for flag in ("marginal", "may_leave", "retested", "simulated")
        ),
        sa.Column("measured_at", TIME),
        sa.Column("matched", sa.JSON, nullable=False),
        sa.UniqueConstraint("part", name="uq_bodies_part"),
        sa.Index("ix_bodies_measured_at_id", "measured_at", "id"),
        sa.Index("ix_bodies_series", sa.text(_BODY_SERIES_KEY), "measured_at", "id"),
    )


def _create_lots() -> None:
    op.create_table(
        "lots",
        sa.Column("id", BIG_ID, primary_key=True),
        sa.Column("batch", sa.Text, nullable=False),
        sa.Column("master", sa.Text, nullable=False),
        sa.Column("measured_at", TIME, nullable=False),
        *(
            sa.Column(count, sa.Integer, nullable=False)
            for count in ("passed", "failed", "invalid", "simulated")
        ),
        sa.UniqueConstraint("batch", "master", name="uq_lots_batch_master"),
        sa.Index("ix_lots_measured_at_id", "measured_at", "id"),
        sa.Index("ix_lots_master_measured_at_id", "master", "measured_at", "id"),
    )
