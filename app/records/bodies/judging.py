"""Judging bodies from their stored evidence, and storing what follows: rows, holds and events."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, RowMapping, bindparam, select

from app.core.errors import NotFound
from app.core.schema import utc_now
from app.foundation.events.log import EventKind, NewEvent, append_events
from app.records.bodies.gathering import Gathered, gather, in_steps
from app.records.bodies.holds import HOLDS_PER_BODY, changed_holds, store_holds
from app.records.bodies.standards import Standards
from app.records.bodies.tables import CAUTION_BITS, STAY_WITHOUT_ORDER, bodies
from app.records.inspections.store import get_reading, get_readings
from app.rules.counting import taken_at
from app.rules.cycles import is_of_cycle
from app.rules.evidence import Evidence
from app.rules.gate import Judgement, judge, release_of
from app.rules.likeness import part_key
from app.rules.roll_up import latest_attempts, valid_attempts
from app.rules.schemas.bodies import Body, BodySummary, BodyVerdict, Outcome
from app.rules.schemas.gate import CautionKind
from app.scoring.reading import Reading

_ROW = select(bodies).where(bodies.c.part == bindparam("part"))
_INSERT = bodies.insert().returning(bodies.c.part, bodies.c.id)
_UPDATE = bodies.update().where(bodies.c.id == bindparam("row_id"))
_UNJUDGED = {"revision": 0, "verdict": BodyVerdict.INCOMPLETE, "matched": []} | dict.fromkeys(
    ("marginal", "may_leave", "retested", "simulated"), False
)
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
    """A body as it stands. Without `every_pair`, pairs that clearly match lack their figures."""
    return judgement_of(connection, gathered, every_pair=every_pair, at_hand=at_hand).body


def judgement_of(
    connection: Connection,
    gathered: Gathered,
    *,
    every_pair: bool = False,
    at_hand: Mapping[int, Reading] | None = None,
) -> Judgement:
    """As `judged`, with its holds as they are to be stored. Nothing is written."""

    def reading_of(inspection_id: int) -> Reading:
        return (at_hand or {}).get(inspection_id) or get_reading(connection, inspection_id)

    row, evidence = gathered.row, gathered.evidence
    found = judge(evidence, utc_now(), reading_of, None if every_pair else _matched(gathered))
    if row is None or evidence.revision != row["revision"] or not has_moved(row, found.body):
        return found
    # A change outside the body has not been caught up with. Each such change must give another
    # revision, or a decision could be made on one state and land on the next.
    changes = 0 if row["outside"] is None else abs(_outside_state(evidence) - row["outside"])
    revision = evidence.revision + max(changes, 1)
    return replace(found, body=found.body.model_copy(update={"revision": revision}))


def body_as_it_stands(connection: Connection, row: RowMapping) -> Body:
    """Worked out afresh, with every pair scored."""
    return judged(connection, gather(connection, [row["part"]])[row["part"]], every_pair=True)


def bodies_as_they_stand(connection: Connection, parts: Collection[str]) -> dict[str, Body]:
    """Worked out afresh, for those that have a row."""
    found: dict[str, Body] = {}
    standards = Standards(connection)
    for step in in_steps(parts):
        gathered = gather(connection, step, standards=standards)
        found |= {part: judged(connection, gathered[part]) for part in step if gathered[part].row}
    return found


def settled_body(connection: Connection, part: str) -> Body:
    """Store what holds a body now. Call before an act on it, which may take a cause away."""
    if (body := settle_bodies(connection, [part]).get(part)) is None:
        raise NotFound(unknown_part(part))
    return body


def settle_bodies(connection: Connection, parts: Collection[str | None]) -> dict[str, Body]:
    """As `settled_body`, for those that are known."""
    return _judge_and_store(connection, {}, list(filter(None, parts)), {}, None)[1]


def rejudge_body(
    connection: Connection, part: str, station: str | None = None, actor: str | None = None
) -> Body:
    """Call in the write transaction that changed the body's evidence."""
    return rejudge_bodies(connection, {part: station}, actor=actor)[part]


def rejudge_bodies(
    connection: Connection,
    changed: Mapping[str, str | None],
    *,
    also: Collection[str] = (),
    at_hand: Mapping[int, Reading] | None = None,
    actor: str | Mapping[str, str] | None = None,
) -> dict[str, Body]:
    """Judge bodies and store the outcome. Returns those whose rows were written.

    `changed` has the parts whose own evidence changed, each with the station to name in events.
    Their look-alikes and the parts in `also` are written only if they are behind. `at_hand` has
    the readings that have just arrived, and `actor`, one or by part, is named on holds that close.
    """
    written, found = _judge_and_store(connection, changed, also, at_hand or {}, actor)
    return {part: found[part] for part in written}


def has_moved(row: RowMapping | None, body: Body) -> bool:
    """The stored revision no longer names what a person would be deciding on."""
    if row is None:
        return False
    stored = {key for each in row["cautions"] if each["holds"] for key in each["keys"]}
    holding = {key for each in body.cautions if each.holds for key in each.keys}
    if (row["verdict"], row["may_leave"], stored) != (body.verdict, body.may_leave, holding):
        return True
    # A row of 1.1.0 gets its holds without a new revision: nothing about it has changed.
    kept = [each["id"] for each in row["holds"]]
    return row["last_decision"] is not None and kept != [hold.id for hold in body.holds]


def is_behind(row: RowMapping, body: Body) -> bool:
    """Whether storing the body would change its row."""
    values = _row_of(body, row["changed_at"])
    return row["last_decision"] is None or any(row[name] != it for name, it in values.items())


def counted_by(body: Body) -> dict[str, Any]:
    """The columns that the overview needs of a paint cycle, besides the summary."""
    times = (taken_at(each) for zone in body.zones for each in zone.attempts if not each.voided)
    return {
        "first_measured_at": min(times, default=None),
        "harmony_failed": any(pair.verdict is Outcome.FAIL for pair in body.neighbours),
    }


def unknown_part(part: str) -> str:
    return f"There is no reading and no order for the part '{part}'."


def _judge_and_store(
    connection: Connection,
    changed: Mapping[str, str | None],
    also: Collection[str],
    arrived: Mapping[int, Reading],
    actor: str | Mapping[str, str] | None,
) -> tuple[list[str], dict[str, Body]]:
    """The parts that were written, and every body that was judged."""
    if not (changed or also):
        return [], {}
    now, standards = utc_now(), Standards(connection)
    concerned = gather(connection, [*changed, *also], changed, standards=standards)
    row_ids = _row_ids(connection, concerned, changed)
    readings = dict(arrived)
    wanted = {inspection for each in concerned.values() for inspection in _to_compare(each)}
    readings |= get_readings(connection, wanted - readings.keys())
    found: dict[str, Body] = {}
    updates: dict[str, dict[str, Any]] = {}
    events: list[NewEvent] = []
    held_anew: set[str] = set()
    for part, row_id in row_ids.items():
        row, stored = concerned[part].row, concerned[part].evidence
        evidence = stored.model_copy(
            update={"holds_from": row_id * HOLDS_PER_BODY, "arrived": list(arrived)}
        )
        if row and part in changed:
            evidence = _held_as_before(connection, row, evidence, arrived, standards)
        judgement = judgement_of(connection, Gathered(row, evidence), at_hand=readings)
        body = found[part] = judgement.body
        is_own = part in changed
        if row and not (
            is_own or is_behind(row, body) or changed_holds(stored.holds, judgement.holds)
        ):
            continue
        if changed_holds(stored.holds, judgement.holds):
            held_anew.add(part)
        closer = actor.get(part) if isinstance(actor, Mapping) else actor
        store_holds(connection, stored.holds, judgement.holds, closer)
        updates[part] = _row_of(body, row["changed_at"] if row and not is_own else now) | {
            "row_id": row_id,
            "outside": _outside_state(evidence),
            "last_decision": max((made.id for made in evidence.decisions), default=0),
        }
        if is_own or not _left_under_1_0_0(row, body, now):
            events += _events(row, body, changed.get(part))
    if updates:
        connection.execute(_UPDATE, list(updates.values()))
    append_events(connection, events)
    # A look-alike is judged by the other's holds, which have only now been stored.
    misread = {part_key(part) for part in held_anew if found[part].order is None}
    if others := [part for part in row_ids if part not in held_anew and part_key(part) in misread]:
        rejudge_bodies(connection, {}, also=others, actor=actor)
    return list(updates), found


def _row_ids(
    connection: Connection, concerned: Mapping[str, Gathered], changed: Collection[str]
) -> dict[str, int]:
    """A body that is heard of for the first time gets its row here."""
    ids = {part: each.row["id"] for part, each in concerned.items() if each.row}
    new = [
        {"part": part, "likeness": part_key(part), **_UNJUDGED}
        for part in changed
        if part not in ids
    ]
    if new:
        ids |= {row.part: row.id for row in connection.execute(_INSERT, new)}
    return {part: ids[part] for part in concerned if part in ids}


def _held_as_before(
    connection: Connection,
    row: RowMapping,
    evidence: Evidence,
    arrived: Collection[int],
    standards: Standards,
) -> Evidence:
    """With the holds that a change outside the body had raised before its new reading came.

    The catch-up may not have reached it yet, and the reading must not slip past those holds.
    """
    new = {each.id for each in evidence.attempts if each.id in arrived and not each.arrival}
    is_first = len(new) == len(evidence.attempts) and row["last_decision"] is not None
    if not new or is_first or row["outside"] == _outside_state(evidence, new):
        return evidence
    earlier = gather(connection, [evidence.part], standards=standards, without=new)[evidence.part]
    before = judgement_of(connection, earlier)
    followed = max((made.id for made in evidence.decisions), default=0)
    return evidence.model_copy(
        update={
            "holds": before.holds,
            "last_decision": followed,
            "revision": before.body.revision + 1,
        }
    )


def _outside_state(evidence: Evidence, without: Collection[int] = ()) -> int:
    """A count that rises with each change outside a body that can alter its cautions."""
    today, rules = evidence.today, evidence.rules
    standards = [*today.masters.values(), *today.plans.values(), *today.profiles.values()]
    count = rules.version + sum(getattr(each, "version", 0) for each in standards)
    count += evidence.restore.id if evidence.restore else 0
    attempts = [attempt for attempt in evidence.attempts if attempt.id not in without]
    count += sum(len(evidence.lapses.get(attempt.id, ())) for attempt in attempts)
    if rules.max_age_days:
        too_old = utc_now() - timedelta(days=rules.max_age_days)
        count += sum(taken_at(attempt) < too_old for attempt in attempts)
    return count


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
        "holds": [hold.model_dump(mode="json") for hold in body.holds],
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
        has_left = body.dispatch is not None and not (body.order and body.order.open)
        if has_left and not body.may_leave:
            yield NewEvent(EventKind.BODY_DOUBTED, body.part, data, station)
