"""A body's story as audit entries, found by its number.

The trail files a void, a relabelling and a decision on a reading under the inspection's id. It has
no entry for a first order, or for a dispatch that came with the closing of an order, since each of
those is its own record.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

from sqlalchemy import Connection, select

from app.foundation.access.audit import AuditEntry
from app.foundation.access.tables import audit_entries
from app.records.bodies.tables import dispatches
from app.records.inspections.tables import inspections, voids
from app.standards.orders.store import find_order

# The id of an entry that is told from another record.
NOT_IN_THE_TRAIL = 0
_OF_BODIES = ("body.", "cycle.", "decision.", "order.")


def story_of(connection: Connection, part: str) -> list[AuditEntry]:
    """Oldest first. Empty if no body has this number."""
    own = list(connection.scalars(select(inspections.c.id).filter_by(part=part)))
    moved_here = select(voids.c.inspection_id).where(voids.c.replaced_by.in_(own))
    readings, origins = set(map(str, own)), set(map(str, connection.scalars(moved_here)))
    statement = select(audit_entries).where(
        audit_entries.c.subject.in_([part, *readings, *origins])
    )
    rows = connection.execute(statement.order_by(audit_entries.c.id)).mappings()

    def belongs(entry: AuditEntry) -> bool:
        # A body's number may also be some inspection's id, or a master's code.
        if entry.action.startswith("inspection.") or entry.detail.get("inspection_id"):
            arrived = entry.action == "inspection.relabelled" and entry.subject in origins
            return arrived or entry.subject in readings
        return entry.subject == part and entry.action.startswith(_OF_BODIES)

    trail = [entry for row in rows if belongs(entry := AuditEntry(**row))]
    told = [*_first_order(connection, part, trail), *trail, *_dispatches(connection, part, trail)]
    return sorted(told, key=lambda entry: entry.at)


def _first_order(
    connection: Connection, part: str, trail: Sequence[AuditEntry]
) -> Iterator[AuditEntry]:
    """Only the latest order is kept, but each change holds the one that it replaced."""
    if change := next((entry for entry in trail if entry.action == "order.changed"), None):
        first = change.detail["from"]
    else:
        order = find_order(connection, part)
        first = order and order.model_dump(mode="json")
    if first:
        yield AuditEntry(
            id=NOT_IN_THE_TRAIL,
            at=datetime.fromisoformat(first["announced_at"]),
            actor=first["announced_by"],
            action="order.announced",
            subject=part,
            detail={"to": {n: first.get(n) for n in ("model", "master", "zone_masters", "batch")}},
        )


def _dispatches(
    connection: Connection, part: str, trail: Sequence[AuditEntry]
) -> Iterator[AuditEntry]:
    statement = select(dispatches).filter_by(part=part).order_by(dispatches.c.id)
    left = connection.execute(statement).all()
    noted = [entry.at for entry in trail if entry.action == "body.dispatched"]
    # An entry is written just after its dispatch.
    audited = {
        max((row.id for row in left if row.dispatched_at <= at), default=None) for at in noted
    }
    for row in left:
        if row.id not in audited:
            yield AuditEntry(
                id=NOT_IN_THE_TRAIL,
                at=row.dispatched_at,
                actor=row.dispatched_by,
                action="body.dispatched",
                subject=part,
                detail={"cycle": row.cycle},
            )
