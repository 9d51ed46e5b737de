"""Bodies by paint cycle: how many went through at the first attempt, and which are held."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from pydantic import Field
from sqlalchemy import Connection, Select, Table, select, union_all

from app.core.schema import Model
from app.records.bodies.store import list_bodies
from app.records.bodies.tables import bodies, paint_cycles
from app.rules.schemas.bodies import BodyQuery, BodySummary, BodyVerdict
from app.rules.schemas.holds import HoldKind

MOST_HELD = 500
# The overview counts what these find, and links to the same lists.
HELD = BodyQuery(may_leave=False, in_plant=True, limit=MOST_HELD)
IN_DOUBT = BodyQuery(in_doubt=True, limit=MOST_HELD)


class Trip(NamedTuple):
    """One paint cycle of one body."""

    first_measured_at: datetime
    part: str
    master: str | None
    verdict: str
    first_time_through: bool | None
    harmony_failed: bool
    simulated: bool


class BodyYield(Model):
    """A body counts once for each paint cycle, in the shift of that cycle's first reading."""

    first_time_through: float | None = Field(description="From 0 to 1; null while none is judged.")
    judged: int
    passed: int = Field(description="With no fail of a zone or a pair, no rework, no rejection.")
    undecided: int = Field(description="Incomplete so far, and not among the judged.")


def trips_between(connection: Connection, since: datetime, until: datetime) -> list[Trip]:
    """The latest first."""

    def begun(table: Table) -> Select[*tuple[object, ...]]:
        start = table.c.first_measured_at
        return select(*table.c[Trip._fields]).where(start >= since, start < until)

    rows = connection.execute(union_all(begun(bodies), begun(paint_cycles)))
    return sorted(map(Trip._make, rows), key=lambda trip: trip[:2], reverse=True)


def body_yield(trips: Iterable[Trip]) -> BodyYield:
    outcomes = Counter(trip.first_time_through for trip in trips)
    judged = outcomes[True] + outcomes[False]
    return BodyYield(
        first_time_through=outcomes[True] / judged if judged else None,
        judged=judged,
        passed=outcomes[True],
        undecided=outcomes[None],
    )


def held_bodies(connection: Connection, now: datetime, since: datetime) -> list[BodySummary]:
    """The list of held bodies in the plant, but the merely incomplete come last.

    `now` and `since` are for programs written against 1.1.0, and are not needed.
    """
    return sorted(list_bodies(connection, HELD).items, key=is_only_incomplete)


def bodies_in_doubt(connection: Connection) -> list[BodySummary]:
    """Those that left, and would be held now."""
    return [*list_bodies(connection, IN_DOUBT).items]


def is_only_incomplete(body: BodySummary) -> bool:
    """As is every body while it is being measured."""
    return (
        body.verdict is BodyVerdict.INCOMPLETE
        and body.first_time_through is None
        and not body.holds
        and not any(caution.holds for caution in body.cautions)
    )


def is_in_wrong_colour(body: BodySummary, since: datetime) -> bool:
    """Its readings may all pass, since they were judged against another colour's master."""
    return any(
        hold.kind == HoldKind.WRONG_COLOUR and hold.raised_at >= since for hold in body.holds
    )
