"""The plant's own fields, a reading's purpose, and lots by supplier."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    op.create_table(
        "plant_fields",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("definition", sa.JSON, nullable=False),
    )
    op.create_table(
        "field_values",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("folded", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
    )
    op.create_table(
        "inspection_fields",
        sa.Column("inspection_id", BIG_ID, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
        sa.Column("inherited", sa.Boolean, nullable=False),
        sa.Column("measured_at", TIME, nullable=False),
        sa.Index("ix_inspection_fields_by_value", "name", "value", "measured_at", "inspection_id"),
    )
    for column in (
        sa.Column("purpose", sa.Text, nullable=False, server_default="production"),
        sa.Column("history", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("supplier", sa.Text, nullable=False, server_default=""),
    ):
        op.add_column("inspections", column)
    op.add_column("orders", sa.Column("fields", sa.JSON, nullable=False, server_default="{}"))
    by_purpose = sa.Column("purpose_profiles", sa.JSON, nullable=False, server_default="{}")
    op.add_column("master_versions", by_purpose)
    with op.batch_alter_table("lots") as lots:
        lots.add_column(sa.Column("supplier", sa.Text, nullable=False, server_default=""))
        lots.drop_constraint("uq_lots_batch_master", type_="unique")
        lots.create_unique_constraint(
            "uq_lots_batch_master_supplier", ["batch", "master", "supplier"]
        )
