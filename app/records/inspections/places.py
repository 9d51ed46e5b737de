"""Stored readings grouped by where they were taken, for `app.rules.counting` to put in order.

A place is one zone of one part in one paint cycle. Lots, yield, trends and traces all group here.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, case, false, select

from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.tables import IS_PRODUCTION, MAKES_BODY, inspections
from app.rules.counting import count, zone_identity
from app.rules.schemas.plans import Plan
from app.standards.plans.store import PLANS

_own = inspections.c
# What a row needs for this module. Select them only from readings that are not voided.
PLACED_COLUMNS = (
    *inspections.c["id", "part", "cycle", "zone", "model", "plan_version", "arrival"],
    *inspections.c["verdict", "timing", "simulated", "measured_at", "recorded_at"],
    false().label("voided"),
    # Outside production, a part's number is only unique within its supplier's lot.
    case(
        (MAKES_BODY, ""),
        (IS_PRODUCTION, "history"),
        else_=_own.purpose + "/" + _own.supplier + "/" + _own.batch,
    ).label("source"),
)


class Place(NamedTuple):
    part: str
    cycle: int
    zone: str | None
    # Empty for a body.
    source: str = ""


class Places:
    """Knows today's plans, so make a new one for each piece of work."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._plans: dict[str | None, Plan | None] = {None: None}
        self._zones: dict[tuple[str | None, str | None, int | None], str | None] = {}

    def group(self, rows: Iterable[Row[Any]]) -> dict[Place, list[Row[Any]]]:
        """Readings without a part are at no place, and are left out."""
        trips = defaultdict(list)
        for row in rows:
            if (part := row.part) is not None:
                trips[part, row.cycle, row.source].append(row)
        places = defaultdict(list)
        for (part, cycle, source), own in trips.items():
            # A reading that came before its order may name no model.
            model = next((row.model for row in own if row.model), None)
            for row in own:
                zone = self.zone(row.model or model, row.zone, row.plan_version)
                places[Place(part, cycle, zone, source)].append(row)
        return places

    def retests(self, rows: Iterable[Row[Any]]) -> set[int]:
        """The ids of those that are not the first valid reading of their place, among these."""
        later: set[int] = set()
        for own in self.group(rows).values():
            first = count(own).first
            later.update(row.id for row in own if row is not first)
        return later

    def repeats_in(self, selection: Sequence[Row[Any]]) -> set[int]:
        """The ids of those that follow another of their place in a selection of valid readings.

        They are put in order beside the readings that were not selected, as the gate does.
        """
        several = {place.part for place, own in self.group(selection).items() if own[1:]}
        if not several:
            return set()
        every = select(*PLACED_COLUMNS).where(inspections.c.part.in_(several), NOT_VOIDED)
        selected, later = {row.id for row in selection}, set()
        for own in self.group(self._connection.execute(every)).values():
            later.update([row.id for row in count(own).valid if row.id in selected][1:])
        return later

    def zone(self, model: str | None, name: str | None, plan_version: int | None) -> str | None:
        """The zone's identity, which a rename does not change."""
        if (key := (model, name, plan_version)) not in self._zones:
            if model and model not in self._plans:
                self._plans[model] = PLANS.find(self._connection, model)
            self._zones[key] = zone_identity(self._plans[model], name, plan_version)
        return self._zones[key]
