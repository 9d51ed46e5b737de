"""Imported files and saved column mappings."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import BIG_ID, TIME

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "imported_readings",
        sa.Column("file_sha256", sa.LargeBinary, nullable=False),
        sa.Column("position", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("inspection_id", BIG_ID, nullable=False),
        sa.PrimaryKeyConstraint(
            "file_sha256", "position", "inspection_id", name="pk_imported_readings"
        ),
        sa.ForeignKeyConstraint(
            ["inspection_id"], ["inspections.id"], name="fk_imported_readings_inspection_id"
        ),
    )
    op.create_table(
        "column_mappings",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("saved_at", TIME, nullable=False),
        sa.Column("saved_by", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_column_mappings"),
    )
