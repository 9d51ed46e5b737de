from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from sqlalchemy import Connection, Text, bindparam, func, select, tuple_

from app.core.schema import utc_now
from app.foundation.events.tables import events


class EventKind(StrEnum):
    INSPECTION_RECORDED = "inspection.recorded"
    INSPECTION_VOIDED = "inspection.voided"
    BODY_JUDGED = "body.judged"
    RELEASE_CHANGED = "release.changed"
    BODY_DOUBTED = "body.doubted"
    FIELDS_CHANGED = "fields.changed"
    DECISION_MADE = "decision.made"
    MASTER_CHANGED = "master.changed"
    DRIFT_ALARM = "drift.alarm"
    CALIBRATION_DUE = "calibration.due"


class NewEvent(NamedTuple):
    kind: EventKind
    subject: str
    data: Mapping[str, Any] | None
    station: str | None


@dataclass(frozen=True)
class LoggedEvent:
    position: int
    id: UUID
    kind: str
    subject: str
    station: str | None
    at: datetime
    data: dict[str, Any] | None


_LAST_POSITION = select(func.coalesce(func.max(events.c.position), 0))
# Safe because writers take turns: positions have no gaps and follow commit order.
_APPEND = events.insert().values(position=_LAST_POSITION.scalar_subquery() + 1).inline()
_BETWEEN = (
    select(events)
    .where(events.c.position > bindparam("after"), events.c.position <= bindparam("through"))
    .order_by(events.c.position)
    .limit(bindparam("limit"))
)
# Compared as pairs, so that only the index fits. Given `kind = ?`, PostgreSQL may plan for a
# common kind and then read the whole log in search of a rare one.
_BY_KIND = events.c.kind, events.c.position
_OF_KIND = (
    select(events)
    .where(tuple_(*_BY_KIND) > tuple_(bindparam("kind", type_=Text), bindparam("after")))
    .where(tuple_(*_BY_KIND) <= tuple_(bindparam("kind", type_=Text), bindparam("through")))
    .order_by(*_BY_KIND)
    .limit(bindparam("limit"))
)


def append_event(
    connection: Connection,
    kind: EventKind,
    subject: str,
    data: Mapping[str, Any] | None,
    station: str | None = None,
) -> None:
    """Log an event inside the `Database.write` block that stores its fact."""
    append_events(connection, [NewEvent(kind, subject, data, station)])


def append_events(connection: Connection, new: Iterable[NewEvent]) -> None:
    """As `append_event` for each in turn, in one statement."""
    now = utc_now()
    if rows := [{**each._asdict(), "id": uuid4(), "at": now} for each in new]:
        connection.execute(_APPEND, rows)


def append_inspection_events(connection: Connection, stations: Mapping[int, str | None]) -> None:
    """Log that inspections were recorded, given each one's station by its id."""
    kind = EventKind.INSPECTION_RECORDED
    append_events(connection, (NewEvent(kind, str(n), None, at) for n, at in stations.items()))


def last_position(connection: Connection) -> int:
    return int(connection.execute(_LAST_POSITION).scalar_one())


def events_between(
    connection: Connection, after: int, through: int, limit: int, kinds: Collection[str] = ()
) -> list[LoggedEvent]:
    """The first events in a range of positions; of every kind, unless some are named."""
    bounds = {"after": after, "through": through, "limit": limit}
    # A query per kind walks the index in order, however rare the kind or long the log.
    results = [connection.execute(_OF_KIND, {**bounds, "kind": kind}) for kind in set(kinds)]
    results = results or [connection.execute(_BETWEEN, bounds)]
    rows = [row for result in results for row in result.mappings()]
    rows.sort(key=lambda row: row["position"])
    return [LoggedEvent(**row) for row in rows[:limit]]


def count_after(connection: Connection, position: int, kinds: Collection[str] = ()) -> int:
    if not kinds:
        return max(last_position(connection) - position, 0)
    statement = select(func.count()).where(events.c.kind.in_(kinds), events.c.position > position)
    return connection.execute(statement).scalar_one()
