"""Readings that did not pass and still lie at a station, as far as heartbeats tell."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from sqlalchemy import Connection, bindparam, exists, select

from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.records.fleet.tables import unsent_readings
from app.records.inspections.store import last_id
from app.records.inspections.tables import inspections
from app.rules.evidence import Unsent
from app.rules.likeness import part_key
from app.rules.schemas.stations import UnsentReading

UNSENT_CHANGED = "station.unsent-changed"
_columns = unsent_readings.c
_ARRIVED = exists().where(
    inspections.c.recorded_by == _columns.client, inspections.c.idempotency_key == _columns.key
)
_OF_PARTS = (
    select(_columns.likeness, *_columns[tuple(Unsent.model_fields)])
    .where(_columns.likeness.in_(bindparam("likenesses")), ~_ARRIVED)
    .order_by(_columns.station, _columns.key)
)


def note_unsent(
    connection: Connection, station: str, client: str, readings: Sequence[UnsentReading]
) -> None:
    """Replace what a station has named. A change is audited with the parts that it concerns."""
    stored = connection.execute(select(unsent_readings).filter_by(station=station)).mappings().all()
    before = {UnsentReading.model_validate(dict(row), extra="ignore") for row in stored}
    now = {each.key: each for each in readings}.values()
    if not (changed := before.symmetric_difference(now)):
        return
    connection.execute(unsent_readings.delete().filter_by(station=station))
    heard = {"reported_at": utc_now(), "last_inspection": last_id(connection)}
    first_heard = {row["key"]: {name: row[name] for name in heard} for row in stored}
    rows = [
        dict(it, station=station, client=client, likeness=part_key(it.part))
        | first_heard.get(it.key, heard)
        for it in now
    ]
    if rows:
        connection.execute(unsent_readings.insert(), rows)
    detail = {"parts": sorted({each.part for each in changed}), "unsent": len(rows)}
    record_change(connection, client, UNSENT_CHANGED, station, detail)


def unsent_of(connection: Connection, likenesses: Collection[str]) -> dict[str, list[Unsent]]:
    """By `part_key`."""
    found = defaultdict(list)
    for row in connection.execute(_OF_PARTS, {"likenesses": list(likenesses)}).mappings():
        found[row["likeness"]].append(Unsent.model_validate(dict(row), extra="ignore"))
    return found
