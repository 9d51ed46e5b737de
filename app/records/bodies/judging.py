"""Judging a body from its stored evidence, and keeping its row and its events up to date."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from sqlalchemy import Connection, RowMapping, bindparam, select

from app.foundation.events.log import EventKind, append_event
from app.records.bodies.tables import bodies
from app.records.inspections.remarks import decisions_where
from app.records.inspections.search import LATEST_FIRST, NOT_VOIDED
from app.records.inspections.store import get_reading
from app.records.inspections.tables import decisions, inspections
from app.rules.release import may_leave
from app.rules.roll_up import MAX_ATTEMPTS, in_measuring_order, model_of, roll_up, taken_at
from app.rules.schemas.bodies import Attempt, Body, BodySummary, BodyVerdict, Harmony, Outcome
from app.rules.schemas.plans import Neighbours, Plan
from app.scoring.reading import Reading
from app.scoring.score import score
from app.standards.orders.store import find_order
from app.standards.plans.store import find_plan, get_plan

_ROW = select(bodies).where(bodies.c.part == bindparam("part"))
_UPDATE = bodies.update().where(bodies.c.id == bindparam("row_id"))
_ATTEMPTS = (
    select(
        *(inspections.c[name] for name in Attempt.model_fields if name != "voided"),
        (~NOT_VOIDED).label("voided"),
    )
    .where(inspections.c.part == bindparam("part"))
    .order_by(*LATEST_FIRST)
    .limit(MAX_ATTEMPTS + 1)
)
_IN_EVENT = {*BodySummary.model_fields, "reasons"}


@dataclass
class _PairScorer:
    connection: Connection
    matched: Collection[tuple[int, int]]
    readings: dict[int, Reading] = field(default_factory=dict)

    def __call__(self, pair: Neighbours, first: int, second: int) -> Harmony:
        if (first, second) in self.matched:
            return Harmony(zones=pair.zones, inspection_ids=(first, second), verdict=Outcome.PASS)
        result = score([self._reading(first)], self._reading(second), pair.tolerance, "mean")
        return Harmony(
            zones=pair.zones,
            inspection_ids=(first, second),
            verdict=Outcome(result.verdict),
            marginal=result.marginal,
            reasons=result.reasons,
            result=result,
        )

    def _reading(self, inspection_id: int) -> Reading:
        if inspection_id not in self.readings:
            self.readings[inspection_id] = get_reading(self.connection, inspection_id)
        return self.readings[inspection_id]


def body_row(connection: Connection, part: str) -> RowMapping | None:
    return connection.execute(_ROW, {"part": part}).mappings().first()


def body_as_it_stands(connection: Connection, row: RowMapping) -> Body:
    """Worked out afresh, with every pair scored.

    The row is read first, so its revision is never newer than the evidence that is shown.
    """
    return _judge(connection, row["part"], row, rejudging=False)


def rejudge_body(connection: Connection, part: str, station: str | None = None) -> Body:
    """Call in the write transaction that changed the body's evidence."""
    row = body_row(connection, part)
    body = _judge(connection, part, row, rejudging=True)
    values = {name: getattr(body, name) for name in BodySummary.model_fields}
    values["matched"] = [
        pair.inspection_ids
        for pair in body.neighbours
        if pair.verdict is Outcome.PASS and not pair.marginal
    ]
    if row:
        connection.execute(_UPDATE, values | {"row_id": row["id"]})
    else:
        connection.execute(bodies.insert(), values)
    previous = row["verdict"] if row else BodyVerdict.INCOMPLETE
    if body.verdict != previous:
        data = body.model_dump(mode="json", include=_IN_EVENT) | {"previous_verdict": previous}
        append_event(connection, EventKind.BODY_JUDGED, part, data, station)
    return body


def _judge(connection: Connection, part: str, row: RowMapping | None, rejudging: bool) -> Body:
    attempts = [Attempt(**a) for a in connection.execute(_ATTEMPTS, {"part": part}).mappings()]
    order = find_order(connection, part)
    made = decisions_where(connection, decisions.c.part == part)
    model = model_of(attempts, order)
    plan = _plan_of(connection, model, attempts, row, rejudging) if model else None
    matched: set[tuple[int, int]] = set()
    if rejudging and row and plan and (row["model"], row["plan_version"]) == (model, plan.version):
        matched = {(first, second) for first, second in row["matched"]}
    rolled = roll_up(attempts, plan, order, _PairScorer(connection, matched))
    released, release_reasons = may_leave(rolled.findings, attempts, made)
    standing = [attempt for attempt in attempts if not attempt.voided]
    last = max(standing or attempts, key=in_measuring_order, default=None)
    return Body(
        part=part,
        revision=(row["revision"] if row else 0) + rejudging,
        model=model,
        plan_version=plan.version if plan else None,
        master=order.master if order else last.master if last else None,
        verdict=rolled.verdict,
        marginal=rolled.marginal,
        may_leave=released,
        retested=rolled.retested,
        simulated=any(attempt.simulated for attempt in standing),
        measured_at=taken_at(last) if last else None,
        reasons=[finding.reason for finding in rolled.findings],
        release_reasons=release_reasons,
        findings=rolled.findings,
        zones=rolled.zones,
        neighbours=rolled.neighbours,
        order=order,
        decisions=made,
    )


def _plan_of(
    connection: Connection,
    model: str,
    attempts: Sequence[Attempt],
    row: RowMapping | None,
    rejudging: bool,
) -> Plan | None:
    """The newest version that a reading was taken in under: a change rewrites no finished body."""
    versions = [a.plan_version for a in attempts if a.model == model and a.plan_version]
    if not versions and rejudging:
        return find_plan(connection, model)
    if row and row["model"] == model and row["plan_version"]:
        versions.append(row["plan_version"])
    return get_plan(connection, model, max(versions)) if versions else None
