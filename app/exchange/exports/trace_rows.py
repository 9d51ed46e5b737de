"""Bodies and traced lots as spreadsheet rows. No connection is held between chunks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, select

from app.exchange.exports.cells import Cell
from app.exchange.exports.inspection_rows import CHUNK
from app.foundation.database.database import Database
from app.records.bodies.search import find_bodies
from app.records.inspections.search import NOT_VOIDED, InspectionFilter, InspectionQuery
from app.records.inspections.tables import MAKES_BODY, inspection_fields, inspections
from app.records.trace.lots import traced_lots
from app.rules.schemas.bodies import BodyFilter, BodyQuery, ListedBody
from app.rules.schemas.fields import PlantField

_OF_BODY = (
    *("part", "model", "master", "cycle", "verdict", "may_leave", "in_plant"),
    *("first_time_through", "retested", "simulated", "revision"),
)
_OF_LOT = ("batch", "master", "inspections", "failed", "bodies")
BODY_HEADINGS = [
    *(name.replace("_", " ") for name in _OF_BODY),
    *("last measured", "lots", "cautions", "reasons", "caution reasons", "dispatched"),
]
LOT_HEADINGS = [*_OF_LOT, "first measured", "last measured", "supplier"]


def body_rows(
    database: Database, wanted: BodyFilter, zone: ZoneInfo, fields: Sequence[PlantField] = ()
) -> Iterator[list[Cell]]:
    first = BodyQuery(**wanted.model_dump(include=set(BodyFilter.model_fields)), limit=CHUNK)
    written: set[str] = set()
    for page in _pages_of_bodies(database, first):
        new = [body for body in page if body.part not in written]
        written.update(body.part for body in new)
        with database.read() as connection:
            lots = _lots_of(connection, [body.part for body in new])
            values = _field_values_of(connection, [body.part for body in new] if fields else [])
        for body in new:
            own = (", ".join(sorted(values[body.part, body.cycle, f.name])) for f in fields)
            yield [*_body_cells(body, lots[body.part], zone), *own]


def lot_rows(database: Database, wanted: InspectionFilter, zone: ZoneInfo) -> Iterator[list[Cell]]:
    own = wanted.model_dump(include=set(InspectionFilter.model_fields))
    # In one statement: each further page would read all the matches again.
    query = InspectionQuery(**own).model_copy(update={"limit": 2**31 - 2})
    with database.read() as connection:
        lots = traced_lots(connection, query).items
    for lot in lots:
        times = (_plant_time(each, zone) for each in (lot.first_measured_at, lot.measured_at))
        yield [*(getattr(lot, name) for name in _OF_LOT), *times, lot.supplier or None]


def _pages_of_bodies(database: Database, first: BodyQuery) -> Iterator[list[ListedBody]]:
    """A body that is measured meanwhile moves to the front, so the first page comes twice."""
    after, pages = None, 0
    while after or not pages:
        with database.read() as connection:
            page = find_bodies(connection, first.model_copy(update={"after": after})).page
        yield page.items
        after, pages = page.next, pages + 1
    if pages > 1:
        with database.read() as connection:
            page = find_bodies(connection, first).page
        yield page.items


def _lots_of(connection: Connection, parts: list[str]) -> dict[str, set[str]]:
    statement = select(*inspections.c["part", "batch"]).where(inspections.c.part.in_(parts))
    lots = defaultdict(set)
    for part, batch in connection.execute(statement.where(NOT_VOIDED, MAKES_BODY)):
        lots[part].add(batch)
    return lots


def _field_values_of(
    connection: Connection, parts: list[str]
) -> dict[tuple[str, int, str], set[str]]:
    """Those of bodies' readings, by part, paint cycle and field."""
    statement = (
        select(*inspections.c["part", "cycle"], *inspection_fields.c["name", "value"])
        .join_from(
            inspections, inspection_fields, inspection_fields.c.inspection_id == inspections.c.id
        )
        .where(inspections.c.part.in_(parts), MAKES_BODY, NOT_VOIDED)
    )
    values = defaultdict(set)
    for part, cycle, name, value in connection.execute(statement) if parts else ():
        values[part, cycle, name].add(value)
    return values


def _body_cells(body: ListedBody, lots: set[str], zone: ZoneInfo) -> list[Cell]:
    plain = body.model_dump(mode="json", include=set(_OF_BODY))
    return [
        *(plain[name] for name in _OF_BODY),
        body.measured_at and _plant_time(body.measured_at, zone),
        ", ".join(sorted(lots)),
        ", ".join(dict.fromkeys(caution.kind for caution in body.cautions)),
        "; ".join(body.release_reasons),
        "; ".join(caution.reason for caution in body.cautions),
        body.dispatched_at and _plant_time(body.dispatched_at, zone),
    ]


def _plant_time(moment: datetime, zone: ZoneInfo) -> datetime:
    return moment.astimezone(zone).replace(tzinfo=None, microsecond=0)
