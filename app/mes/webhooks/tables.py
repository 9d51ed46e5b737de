from sqlalchemy import Column, Table, Text

from app.foundation.database.columns import UtcDateTime, metadata

# Each has a row in `channels` by the same name. Signing needs the secrets, so they are
# sealed, not hashed.
webhooks = Table(
    "webhooks",
    metadata,
    Column("name", Text, primary_key=True),
    Column("url", Text, nullable=False),
    Column("authorization", Text),
    Column("secret", Text, nullable=False),
    Column("old_secret", Text),
    Column("old_secret_until", UtcDateTime),
    Column("created_at", UtcDateTime, nullable=False),
    Column("created_by", Text, nullable=False),
)

webhook_hosts = Table("webhook_hosts", metadata, Column("host", Text, primary_key=True))
