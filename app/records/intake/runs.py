"""Which of a file's readings can be stored together, with one judging of each body."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Connection, select

from app.records.inspections.tables import inspections
from app.rules.likeness import part_key
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.plans import folded_zone
from app.scoring.result import Verdict


def runs_of(connection: Connection, readings: Sequence[Inspection]) -> Iterator[slice]:
    """Passes at zones that a body had no reading of share a run, as they only add to it.

    Any other reading may raise or close a hold, so its body is judged just before and after it.
    """
    parts = {each.body for each in readings if each.body}
    stored = select(*inspections.c["part", "zone"]).where(inspections.c.part.in_(parts)).distinct()
    measured = {_place(*row) for row in connection.execute(stored)} if parts else set()
    # For each body in the run: its part, if more passes may join.
    joinable: dict[str, str | None] = {}
    start = 0
    for index, each in enumerate(readings):
        if each.body is None:
            continue
        body, _ = place = _place(each.body, each.zone)
        only_adds = each.verdict is Verdict.PASS and place not in measured
        if body in joinable and not (only_adds and joinable[body] == each.body):
            yield slice(start, index)
            start, joinable = index, {}
        joinable[body] = each.body if only_adds else None
        measured.add(place)
    yield slice(start, len(readings))


def _place(part: str, zone: str | None) -> tuple[str, str]:
    return part_key(part), folded_zone(zone or "")
