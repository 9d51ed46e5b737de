"""Accounts that a company's identity provider vouches for."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("accounts", sa.Column("issuer", sa.Text))
    op.add_column("accounts", sa.Column("subject", sa.Text))
    op.create_index("ix_accounts_issuer_subject", "accounts", ["issuer", "subject"], unique=True)
