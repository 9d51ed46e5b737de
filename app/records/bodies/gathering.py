"""Bodies' evidence from the database, in a few statements however many bodies there are."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, RowMapping, bindparam, select

from app.records.bodies.repeats import ATTEMPT_COLUMNS, attempt_from
from app.records.bodies.tables import bodies
from app.records.bodies.yardsticks import Yardsticks
from app.records.fleet.unsent import unsent_of
from app.records.inspections.search import LATEST_FIRST
from app.records.inspections.store import get_readings
from app.records.inspections.tables import decisions, inspections
from app.rules.cycles import is_of_cycle
from app.rules.evidence import Evidence
from app.rules.likeness import part_key
from app.rules.roll_up import MAX_ATTEMPTS, latest_attempts, model_of, valid_attempts
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.plans import Plan
from app.rules.schemas.remarks import Decision
from app.standards.orders.store import find_orders

# Few enough that their attempts come in one statement, and that a write keeps nobody waiting.
BODIES_PER_STEP = 40
_ROWS = select(bodies).where(bodies.c.likeness.in_(bindparam("likenesses")))
_ATTEMPTS = (
    select(inspections.c.part, *ATTEMPT_COLUMNS)
    .where(inspections.c.part.in_(bindparam("parts")))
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
    connection: Connection, parts: Collection[str], changed: Collection[str] = ()
) -> dict[str, Gathered]:
    """For these parts and their look-alikes. Those in `changed` get their next revision.

    Outside a write the order of reading matters: a row's revision must not be newer than its
    evidence, and a reading must not slip between a station's report and the inspections.
    """
    likenesses = {part: part_key(part) for part in parts}
    wanted = {"likenesses": list(set(likenesses.values()))}
    rows = {row["part"]: row for row in connection.execute(_ROWS, wanted).mappings()}
    likenesses |= {part: row["likeness"] for part, row in rows.items()}
    unsent = unsent_of(connection, wanted["likenesses"])
    attempts = attempts_of(connection, list(likenesses))
    orders = find_orders(connection, likenesses)
    made = decisions_of(connection, list(likenesses))
    yardsticks = Yardsticks(connection)
    counting = {
        part: [each for each in attempts[part] if is_of_cycle(each, orders.get(part))]
        for part in likenesses
    }
    standing = {part: list(latest_attempts(own).values()) for part, own in counting.items()}
    lapses = yardsticks.lapses([each for own in standing.values() for each in own])
    unordered = defaultdict(list)
    for part in likenesses.keys() - orders.keys():
        unordered[likenesses[part]].append(part)

    gathered = {}
    for part, likeness in likenesses.items():
        row, order, own = rows.get(part), orders.get(part), counting[part]
        model = model_of(own, order)
        evidence = Evidence(
            part=part,
            revision=(row["revision"] if row else 0) + (part in changed),
            attempts=attempts[part],
            plan=_plan_of(yardsticks, model, own, row, part in changed) if model else None,
            order=order,
            rules=yardsticks.rules(),
            decisions=made[part],
            today=yardsticks.today(model, own),
            lapses={each.id: lapses[each.id] for each in standing[part] if each.id in lapses},
            look_alikes={other: attempts[other] for other in unordered[likeness] if other != part},
            unsent=unsent.get(likeness, []),
        )
        gathered[part] = Gathered(row, evidence)
    return gathered


def load_evidence(connection: Connection, part: str) -> Evidence:
    """With its readings, so that it can be judged without the database."""
    evidence = gather(connection, [part])[part].evidence
    ids = [attempt.id for attempt in valid_attempts(evidence.attempts)]
    return evidence.model_copy(update={"readings": get_readings(connection, ids)})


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
    yardsticks: Yardsticks,
    model: str,
    attempts: Sequence[Attempt],
    row: RowMapping | None,
    changed: bool,
) -> Plan | None:
    """The newest version that a reading was taken in under: a change rewrites no finished body."""
    versions = [a.plan_version for a in attempts if a.model == model and a.plan_version]
    if not versions and changed:
        return yardsticks.plan(model)
    if row and row["model"] == model and row["plan_version"]:
        versions.append(row["plan_version"])
    return yardsticks.plan(model, max(versions)) if versions else None
