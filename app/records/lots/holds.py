"""Which of its bodies' holds stand against a lot. The gate raises and closes them all."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, select

from app.records.bodies.gathering import in_steps
from app.records.inspections.places import PLACED_COLUMNS, Place, Places
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.tables import MAKES_BODY, inspections
from app.rules.counting import arrival_of, count
from app.rules.schemas.bodies import Body
from app.rules.schemas.gate import CautionKind, RuleSet
from app.rules.schemas.holds import Closing, Hold, HoldKind
from app.rules.schemas.plans import folded_zone

_READINGS: Any = select(*PLACED_COLUMNS, inspections.c.batch).where(NOT_VOIDED, MAKES_BODY)
_PARTS_PER_STEP = 500
# These are about a body's papers. They hold its lot while they are open, but leave no mark on it.
_NOT_OF_THE_PAINT = (CautionKind.NO_ORDER, CautionKind.REORDERED, CautionKind.RESTORED)


@dataclass(frozen=True)
class _Painted:
    """A body, with its unvoided readings of every lot and cycle."""

    body: Body
    readings: dict[Place, list[Row[Any]]]
    # The cycles for which the lot was ordered.
    ordered_in: Collection[int]


def holds_against(
    connection: Connection,
    batch: str,
    bodies: Collection[Body],
    unmeasured: Collection[tuple[str, int]],
    rules: RuleSet,
) -> list[Hold]:
    """The latest first. `unmeasured`: the parts and cycles that only an order ties to the lot."""
    held = {body.part: body for body in bodies if body.holds or body.closed_holds}
    places = Places(connection)
    found: list[Hold] = []
    ordered_in = defaultdict(set)
    for part, cycle in unmeasured:
        ordered_in[part].add(cycle)
    for parts in in_steps(held, _PARTS_PER_STEP):
        readings: dict[str, dict[Place, list[Row[Any]]]] = defaultdict(dict)
        rows = connection.execute(_READINGS.where(inspections.c.part.in_(parts)))
        for place, own in places.group(rows).items():
            readings[place.part][place] = own
        for part in parts:
            found += _against(batch, _Painted(held[part], readings[part], ordered_in[part]), rules)
    return sorted(found, key=lambda hold: (hold.raised_at, hold.id), reverse=True)


def _against(batch: str, painted: _Painted, rules: RuleSet) -> Iterator[Hold]:
    body = painted.body
    # Where `unanswered-hold` holds nothing, a hold whose cause has gone is as good as closed.
    idle = {
        key.rpartition(":")[2]
        for caution in body.cautions
        if caution.kind is CautionKind.UNANSWERED_HOLD and not caution.holds
        for key in caution.keys
    }
    for hold in (*body.closed_holds, *body.holds):
        if not _may_count(hold, rules) or not _is_about(batch, hold, painted):
            continue
        holding = hold.is_open and str(hold.id) not in idle
        if holding or _only_another_lot_ended(batch, hold, painted):
            yield hold


def _may_count(hold: Hold, rules: RuleSet) -> bool:
    if hold.closed_how not in (None, Closing.READING, Closing.CYCLE):
        return False
    if hold.kind in tuple(HoldKind):
        return True
    # A lot's readings do not age.
    return hold.kind != CautionKind.OLD_EVIDENCE and rules.holds_on(CautionKind(hold.kind))


def _is_about(batch: str, hold: Hold, painted: _Painted) -> bool:
    """Whether the readings that it names are of this lot, or else those of its zones were."""
    every = [row for own in painted.readings.values() for row in own]
    named = [row for row in every if {row.id, arrival_of(row)} & set(hold.inspection_ids)]
    zones = _readings_of_its_zones(hold, painted)
    by_then = (count(row for row in own if row.recorded_at <= hold.raised_at) for own in zones)
    if about := named or [counted.latest for counted in by_then if counted.latest]:
        return any(row.batch == batch for row in about)
    order = painted.body.order
    ordered = order is not None and (order.cycle, order.batch) == (hold.cycle, batch)
    return ordered or hold.cycle in painted.ordered_in


def _only_another_lot_ended(batch: str, hold: Hold, painted: _Painted) -> bool:
    if hold.kind in _NOT_OF_THE_PAINT:
        return False
    if hold.closed_with:
        every = (row for own in painted.readings.values() for row in own)
        closing = (row for row in every if {row.id, arrival_of(row)} & set(hold.closed_with))
        return any(row.batch != batch for row in closing)
    if hold.cycle < painted.body.cycle:
        later = (own for place, own in painted.readings.items() if place.cycle > hold.cycle)
        return all(row.batch != batch for own in later for row in own)
    latest = (count(own).latest for own in _readings_of_its_zones(hold, painted))
    return any(row and row.recorded_at > hold.raised_at and row.batch != batch for row in latest)


def _readings_of_its_zones(hold: Hold, painted: _Painted) -> list[Sequence[Row[Any]]]:
    """In the hold's cycle. A hold without zones is about them all."""
    zones = {zone and folded_zone(zone) for zone in hold.zones}
    return [
        own
        for place, own in painted.readings.items()
        if place.cycle == hold.cycle
        and (not zones or (place.zone and folded_zone(place.zone)) in zones)
    ]
