"""The audit trail: who changed what, written in the same transaction as the change."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, select

from app.core.paging import IdPaging, Page, page_of
from app.core.schema import Model, Name, Time, utc_now
from app.foundation.access.tables import audit_entries


class AuditEntry(Model):
    id: int
    at: datetime
    actor: str
    action: str = Field(examples=["master.changed"])
    subject: str
    detail: dict[str, Any]


class AuditQuery(IdPaging):
    actor: Name | None = None
    action: Name | None = None
    subject: Name | None = None
    since: Time | None = Field(None, description="At or after this time.")
    until: Time | None = Field(None, description="Before this time.")

    def admits(self, entry: AuditEntry) -> bool:
        """Whether an entry meets every filter but the subject."""
        return (
            self.actor in (None, entry.actor)
            and self.action in (None, entry.action)
            and (self.since is None or entry.at >= self.since)
            and (self.until is None or entry.at < self.until)
        )


def record_change(
    connection: Connection, actor: str, action: str, subject: str, detail: Mapping[str, Any]
) -> None:
    connection.execute(
        audit_entries.insert(),
        {"at": utc_now(), "actor": actor, "action": action, "subject": subject, "detail": detail},
    )


def list_changes(connection: Connection, query: AuditQuery) -> Page[AuditEntry]:
    filters = query.model_dump(include={"actor", "action", "subject"}, exclude_none=True)
    statement = select(audit_entries).filter_by(**filters).order_by(audit_entries.c.id.desc())
    if query.since:
        statement = statement.where(audit_entries.c.at >= query.since)
    if query.until:
        statement = statement.where(audit_entries.c.at < query.until)
    if query.after:
        statement = statement.where(audit_entries.c.id < query.after)
    rows = connection.execute(statement.limit(query.limit + 1)).mappings()
    return page_of([AuditEntry(**row) for row in rows], query.limit, lambda entry: entry.id)
