"""Bodies' evidence from the database, in a few statements however many bodies there are."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from sqlalchemy import Connection, RowMapping, bindparam, select

from app.core.schema import utc_now
from app.records.bodies.deliveries import delivered_among
from app.records.bodies.holds import HOLDS_PER_BODY, dispatches_of, holds_of
from app.records.bodies.repeats import ATTEMPT_COLUMNS, attempt_from
from app.records.bodies.standards import Standards
from app.records.bodies.tables import STAY_WITHOUT_ORDER, bodies
from app.records.fleet.unsent import unsent_of
from app.records.inspections.search import LATEST_FIRST
from app.records.inspections.store import get_reading, get_readings, inspections_by_id
from app.records.inspections.tables import MAKES_BODY, decisions, inspections
from app.rules.coverage import failed_at
from app.rules.cycles import is_of_cycle
from app.rules.evidence import Evidence
from app.rules.gate import judge_body
from app.rules.likeness import part_key
from app.rules.naming import in_todays_names
from app.rules.roll_up import MAX_ATTEMPTS, count_zones, latest_attempts, model_of
from app.rules.schemas.bodies import Attempt, Outcome
from app.rules.schemas.holds import Hold, HoldKind
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Plan, Zone, folded_zone
from app.rules.schemas.remarks import Decision
from app.scoring.result import Result, Verdict
from app.standards.orders.store import find_orders
from app.standards.plans.store import PLANS

# Few enough that their attempts come in one statement, and that a write keeps nobody waiting.
BODIES_PER_STEP = 40
_ROWS = select(bodies).where(bodies.c.likeness.in_(bindparam("likenesses")))
_ATTEMPTS = (
    select(inspections.c.part, *ATTEMPT_COLUMNS)
    .where(inspections.c.part.in_(bindparam("parts")), MAKES_BODY)
    .order_by(inspections.c.part, *LATEST_FIRST)
    .limit(MAX_ATTEMPTS + 1)
)
_DECISIONS = select(decisions).where(decisions.c.part.in_(bindparam("parts")))


@dataclass(frozen=True)
class Gathered:
    """The evidence is without `readings`, of which most judgements need few."""

    row: RowMapping | None
    evidence: Evidence


def in_steps(parts: Iterable[str], size: int = BODIES_PER_STEP) -> Iterator[list[str]]:
    listed = list(parts)
    return (listed[start : start + size] for start in range(0, len(listed), size))


def gather(
    connection: Connection,
    parts: Collection[str],
    changed: Collection[str] = (),
    *,
    standards: Standards | None = None,
    without: Collection[int] = (),
) -> dict[str, Gathered]:
    """The evidence on these parts and their look-alikes, but for the inspections in `without`.

    Those in `changed` get their next revision. Outside a write the order of reading matters: a
    row's revision and its holds must not be newer than its readings, and a reading must not slip
    between a station's report and the inspections.
    """
    likenesses = {part: part_key(part) for part in parts}
    wanted = {"likenesses": list(set(likenesses.values()))}
    rows = {row["part"]: row for row in connection.execute(_ROWS, wanted).mappings()}
    likenesses |= {part: row["likeness"] for part, row in rows.items()}
    holds = holds_of(connection, rows) if rows else {}
    unsent = unsent_of(connection, wanted["likenesses"])
    attempts = {
        part: [each for each in own if each.id not in without]
        for part, own in attempts_of(connection, list(likenesses)).items()
    }
    orders = find_orders(connection, likenesses)
    made = decisions_of(connection, list(likenesses))
    dispatches = dispatches_of(connection, rows)
    standards = standards or Standards(connection)
    counting = {
        part: [each for each in attempts[part] if is_of_cycle(each, orders.get(part))]
        for part in likenesses
    }
    standing = {part: list(latest_attempts(own).values()) for part, own in counting.items()}
    lapses = standards.lapses([each for own in standing.values() for each in own])
    failed = {part: _standing_fails(own) for part, own in counting.items()}
    results = inspections_by_id(connection, [each for own in failed.values() for each in own])
    unordered = defaultdict(list)
    for part in likenesses.keys() - orders.keys():
        unordered[likenesses[part]].append(part)

    gathered = {}
    for part, likeness in likenesses.items():
        row, order, own = rows.get(part), orders.get(part), counting[part]
        model = model_of(own, order)
        plan = _plan_of(standards, model, own, row, order, part in changed) if model else None
        evidence = Evidence(
            part=part,
            revision=(row["revision"] if row else 0) + (part in changed),
            attempts=attempts[part],
            plan=plan,
            plans_between=standards.plans_after(plan),
            order=order,
            rules=standards.rules(),
            decisions=made[part],
            today=standards.today(model, own),
            judged_by=standards.judged_by(own),
            lapses={each.id: lapses[each.id] for each in standing[part] if each.id in lapses},
            look_alikes={other: attempts[other] for other in unordered[likeness] if other != part},
            look_alike_holds={
                other: [hold for hold in holds.get(other, ()) if _is_beyond_a_reading(hold)]
                for other in unordered[likeness]
                if other != part
            },
            unsent=unsent.get(likeness, []),
            holds=holds.get(part, []),
            holds_from=row["id"] * HOLDS_PER_BODY if row else 0,
            last_decision=row["last_decision"] if row else 0,
            failed_at={
                each: failed_at(results[each])
                for other in {part, *unordered[likeness]}
                for each in failed[other]
            },
            failed_quantities={each: _failed_quantities(results[each]) for each in failed[part]},
            delivered=delivered_among(connection, holds.get(part, [])),
            dispatches=dispatches.get(part, []),
            restore=standards.restore(),
        )
        gathered[part] = Gathered(row, in_todays_names(evidence, model))
    return gathered


def load_evidence(connection: Connection, part: str) -> Evidence:
    """With its readings, so that it can be judged without the database."""
    evidence = gather(connection, [part])[part].evidence
    readings = get_readings(connection, [each.id for each in evidence.attempts if not each.voided])
    dropped = [zone for zone, _ in _dropped_zones(connection, evidence)]
    return evidence.model_copy(update={"readings": readings, "dropped_zones": dropped})


def plan_held_under(connection: Connection, new: NewInspection) -> Plan | None:
    """The plan that still had a reading's zone, if its body is held for that zone."""
    if new.part is None or new.zone is None:
        return None
    dropped = _dropped_zones(connection, gather(connection, [new.part])[new.part].evidence)
    name = folded_zone(new.zone)
    return next((plan for zone, plan in dropped if folded_zone(zone.name) == name), None)


def _dropped_zones(connection: Connection, evidence: Evidence) -> Iterator[tuple[Zone, Plan]]:
    """Zones that have left the plan and still keep the body, each with the last plan to have it."""
    today = next(iter(evidence.today.plans.values()), None)
    if today is None or today.version == 1:
        return
    body = judge_body(evidence, utc_now(), partial(get_reading, connection), matched=())
    held = {zone for hold in body.holds for zone in hold.zones}
    held |= {zone.name for zone in body.zones if zone.verdict is Outcome.INVALID}
    wanted = {name for name in held if name and not today.zone(today.spelling_of(name))}
    for version in range(today.version - 1, 0, -1):
        if not wanted:
            return
        plan = PLANS.get(connection, today.model, version)
        found = {name: zone for name in wanted if (zone := plan.zone(plan.spelling_of(name)))}
        yield from ((zone, plan) for zone in found.values())
        wanted -= found.keys()


def _is_beyond_a_reading(hold: Hold) -> bool:
    """An open hold that no single reading's verdict shows."""
    return hold.is_open and hold.kind in (HoldKind.MISMATCH, HoldKind.REWORK, HoldKind.REJECTION)


def _standing_fails(attempts: Sequence[Attempt]) -> set[int]:
    """With the last to arrive, which may have come too late to stand."""
    current = [counted.current for counted in count_zones(attempts).values()]
    current.append(max(attempts, key=lambda attempt: attempt.id, default=None))
    return {each.id for each in current if each and each.verdict is Verdict.FAIL}


def _failed_quantities(result: Result) -> list[str]:
    return [check.quantity for check in result.checks if check.verdict is Verdict.FAIL]


def attempts_of(connection: Connection, parts: Sequence[str]) -> dict[str, list[Attempt]]:
    """The latest of each part, up to one more than a body may have."""
    rows = connection.execute(_ATTEMPTS, {"parts": parts}).all()
    if len(rows) > MAX_ATTEMPTS and (half := len(parts) // 2):
        return attempts_of(connection, parts[:half]) | attempts_of(connection, parts[half:])
    found: dict[str, list[Attempt]] = {part: [] for part in parts}
    for part, *values in rows:
        found[part].append(attempt_from(values))
    return found


def decisions_of(connection: Connection, parts: Sequence[str]) -> dict[str, list[Decision]]:
    """Oldest first."""
    found = defaultdict(list)
    rows = connection.execute(_DECISIONS, {"parts": parts}).mappings()
    for row in sorted(rows, key=lambda row: row["id"]):
        found[row["part"]].append(Decision(**row))
    return found


def _plan_of(
    standards: Standards,
    model: str,
    attempts: Sequence[Attempt],
    row: RowMapping | None,
    order: Order | None,
    changed: bool,
) -> Plan | None:
    """The newest version that a reading was taken in under: a change rewrites no finished body."""
    versions = [a.plan_version for a in attempts if a.model == model and a.plan_version]
    if not versions and changed:
        return standards.plan(model)
    if row and row["model"] == model and row["plan_version"]:
        versions.append(row["plan_version"])
    if versions:
        return standards.plan(model, max(versions))
    # Its model had no plan. It comes under the first, if it was in the plant when that was made.
    plan = standards.plan(model)
    if not (row and plan):
        return None
    lately = row["changed_at"] and row["changed_at"] > plan.created_at - STAY_WITHOUT_ORDER
    return plan if lately or (order and order.open) else None
