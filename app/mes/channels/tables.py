from sqlalchemy import JSON, Boolean, Column, Integer, Table, Text, Uuid

from app.foundation.database.columns import BigId, UtcDateTime, metadata

channels = Table(
    "channels",
    metadata,
    Column("transport", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    # The kinds of event that it carries; empty for all.
    Column("kinds", JSON, nullable=False),
    Column("paused", Boolean, nullable=False),
    # Counts an admin's changes, each of which restarts delivery.
    Column("revision", Integer, nullable=False),
    Column("changed_at", UtcDateTime, nullable=False),
    Column("position", BigId, nullable=False),
    # New at each replay, so that a delivery under way cannot save its position over that one.
    Column("cursor_id", Uuid, nullable=False),
    Column("delivered_at", UtcDateTime),
    Column("failing_since", UtcDateTime),
    Column("last_error", Text),
    Column("last_error_at", UtcDateTime),
)
