"""Judging bodies from their stored evidence, and keeping their rows and events up to date."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, RowMapping, bindparam, select

from app.core.schema import utc_now
from app.foundation.events.log import EventKind, NewEvent, append_events
from app.records.bodies.gathering import Gathered, gather, in_steps
from app.records.bodies.tables import CAUTION_BITS, STAY_WITHOUT_ORDER, bodies
from app.records.inspections.store import get_reading, get_readings
from app.rules.cycles import is_of_cycle
from app.rules.gate import judge_body, release_of
from app.rules.likeness import part_key
from app.rules.roll_up import latest_attempts, taken_at, valid_attempts
from app.rules.schemas.bodies import Body, BodySummary, BodyVerdict, Outcome
from app.rules.schemas.gate import CautionKind
from app.scoring.reading import Reading

_ROW = select(bodies).where(bodies.c.part == bindparam("part"))
_INSERT = bodies.insert()
_UPDATE = bodies.update().where(bodies.c.id == bindparam("row_id"))
_IN_EVENT = {*BodySummary.model_fields, "reasons"}


def body_row(connection: Connection, part: str) -> RowMapping | None:
    return connection.execute(_ROW, {"part": part}).mappings().first()


def judged(
    connection: Connection,
    gathered: Gathered,
    *,
    every_pair: bool = False,
    at_hand: Mapping[int, Reading] | None = None,
) -> Body:
    """Without `every_pair`, pairs that clearly match come without their figures."""

    def reading_of(inspection_id: int) -> Reading:
        return (at_hand or {}).get(inspection_id) or get_reading(connection, inspection_id)

    matched = None if every_pair else _matched(gathered)
    return judge_body(gathered.evidence, utc_now(), reading_of, matched)


def _matched(gathered: Gathered) -> set[tuple[int, int]]:
    row, plan = gathered.row, gathered.evidence.plan
    if row and plan and (row["model"], row["plan_version"]) == (plan.model, plan.version):
        return {(first, second) for first, second in row["matched"]}
    return set()


def _to_compare(gathered: Gathered) -> Iterator[int]:
    """The readings that judging will probably ask for. A wrong guess costs only time."""
    evidence, plan, matched = gathered.evidence, gathered.evidence.plan, _matched(gathered)
    valid = (
        each for each in valid_attempts(evidence.attempts) if is_of_cycle(each, evidence.order)
    )
    latest = {zone: each.id for zone, each in latest_attempts(valid).items()}
    for first, second in (pair.zones for pair in (plan.neighbours if plan else ())):
        if first in latest and second in latest and (latest[first], latest[second]) not in matched:
            yield from (latest[first], latest[second])


def body_as_it_stands(connection: Connection, row: RowMapping) -> Body:
    """Worked out afresh, with every pair scored."""
    return judged(connection, gather(connection, [row["part"]])[row["part"]], every_pair=True)


def bodies_as_they_stand(connection: Connection, parts: Collection[str]) -> dict[str, Body]:
    """Worked out afresh, for those that have a row."""
    found: dict[str, Body] = {}
    for step in in_steps(parts):
        gathered = gather(connection, step)
        found |= {part: judged(connection, gathered[part]) for part in step if gathered[part].row}
    return found


def rejudge_body(connection: Connection, part: str, station: str | None = None) -> Body:
    """Call in the write transaction that changed the body's evidence."""
    return rejudge_bodies(connection, {part: station})[part]


def rejudge_bodies(
    connection: Connection,
    changed: Mapping[str, str | None],
    *,
    also: Collection[str] = (),
    at_hand: Mapping[int, Reading] | None = None,
) -> dict[str, Body]:
    """`changed`: the parts whose own evidence changed, each with the station to name in events.

    Their look-alikes and the parts in `also` are rewritten only if they are behind.
    """
    if not (changed or also):
        return {}
    now, found = utc_now(), {}
    inserts: list[dict[str, Any]] = []
    updates: list[dict[str, Any]] = []
    events: list[NewEvent] = []
    concerned = gather(connection, [*changed, *also], changed)
    readings = dict(at_hand or {})
    wanted = {inspection for each in concerned.values() for inspection in _to_compare(each)}
    readings |= get_readings(connection, wanted - readings.keys())
    afresh = {part: judged(connection, each, at_hand=readings) for part, each in concerned.items()}
    for part, body in afresh.items():
        row = concerned[part].row
        if part not in changed:
            if row is None or not is_behind(row, body):
                continue
            body = body.model_copy(update={"revision": body.revision + has_moved(row, body)})
        values = _row_of(body, row["changed_at"] if row and part not in changed else now)
        if row:
            updates.append(values | {"row_id": row["id"]})
        else:
            inserts.append(values | {"part": part, "likeness": part_key(part)})
        if part in changed or not _left_under_1_0_0(row, body, now):
            events += _events(row, body, changed.get(part))
        found[part] = body
    for statement, rows in ((_INSERT, inserts), (_UPDATE, updates)):
        if rows:
            connection.execute(statement, rows)
    append_events(connection, events)
    return found


def has_moved(row: RowMapping | None, body: Body) -> bool:
    """The stored revision no longer names what a person would be deciding on."""
    if row is None:
        return False
    stored = {key for each in row["cautions"] if each["holds"] for key in each["keys"]}
    holding = {key for each in body.cautions if each.holds for key in each.keys}
    return (row["verdict"], row["may_leave"], stored) != (body.verdict, body.may_leave, holding)


def is_behind(row: RowMapping, body: Body) -> bool:
    return any(row[name] != value for name, value in _row_of(body, row["changed_at"]).items())


def counted_by(body: Body) -> dict[str, Any]:
    """The columns that the overview needs of a paint cycle, besides the summary."""
    times = (taken_at(each) for zone in body.zones for each in zone.attempts if not each.voided)
    return {
        "first_measured_at": min(times, default=None),
        "harmony_failed": any(pair.verdict is Outcome.FAIL for pair in body.neighbours),
    }


def _row_of(body: Body, changed_at: datetime | None) -> dict[str, Any]:
    values = {name: getattr(body, name) for name in BodySummary.model_fields if name != "part"}
    aged = [c.inspection_ids for c in body.cautions if c.kind is CautionKind.OLD_EVIDENCE]
    fresh = (
        taken_at(attempt)
        for zone in body.zones
        for attempt in zone.attempts
        if attempt.id == zone.inspection_id and not any(attempt.id in ids for ids in aged)
    )
    return values | {
        "cautions": [caution.model_dump(mode="json") for caution in body.cautions],
        "caution_kinds": sum({CAUTION_BITS[caution.kind] for caution in body.cautions}),
        "matched": [
            list(pair.inspection_ids)
            for pair in body.neighbours
            if pair.verdict is Outcome.PASS and not pair.marginal
        ],
        **counted_by(body),
        "changed_at": changed_at,
        "fresh_since": min(fresh, default=None),
    }


def _left_under_1_0_0(row: RowMapping | None, body: Body, now: datetime) -> bool:
    """Filling in such rows must not flood the MES with holds on cars that were sold long ago."""
    if row is None or row["caution_kinds"] is not None:
        return False
    if body.order:
        return not body.order.open
    return not row["changed_at"] or row["changed_at"] <= now - STAY_WITHOUT_ORDER


def _events(row: RowMapping | None, body: Body, station: str | None) -> Iterator[NewEvent]:
    previous = row["verdict"] if row else BodyVerdict.INCOMPLETE
    if body.verdict != previous:
        data = body.model_dump(mode="json", include=_IN_EVENT) | {"previous_verdict": previous}
        yield NewEvent(EventKind.BODY_JUDGED, body.part, data, station)
    if body.may_leave != (row["may_leave"] if row else False):
        data = release_of(body).model_dump(mode="json")
        yield NewEvent(EventKind.RELEASE_CHANGED, body.part, data, station)
