from sqlalchemy import Column, LargeBinary, Table, Text

from app.foundation.database.columns import UtcDateTime, metadata

sent_forms = Table(
    "sent_forms",
    metadata,
    Column("fingerprint", Text, primary_key=True),
    # Which of the requests that carried the form took effect.
    Column("attempt", Text, nullable=False),
    Column("session_hash", Text, nullable=False),
    Column("sent_at", UtcDateTime, nullable=False),
    # Null while that request is running, and empty once its answer is forgotten.
    Column("sealed_answer", LargeBinary),
)
