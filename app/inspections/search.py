"""Filtered lists of inspections, the latest measurement first."""

from datetime import UTC, datetime, timedelta

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, literal, tuple_

from app.core.paging import DEFAULT_LIMIT, Limit, Page, page_of
from app.core.schema import Model, Name, Time
from app.inspections.schemas import Inspection
from app.inspections.store import WITHOUT_SPECTRA, inspection_from_row
from app.inspections.tables import inspections
from app.scoring.result import Verdict

_columns = inspections.c
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_EXACT = ("master", "batch", "model", "part", "zone", "station", "verdict", "simulated")
LATEST_FIRST = (_columns.measured_at.desc(), _columns.id.desc())


class InspectionFilter(Model):
    master: Name | None = None
    batch: Name | None = None
    model: Name | None = None
    part: Name | None = None
    zone: Name | None = None
    station: Name | None = None
    verdict: Verdict | None = None
    simulated: bool | None = None
    since: Time | None = Field(None, description="Measured at or after this time.")
    until: Time | None = Field(None, description="Measured before this time.")

    def conditions(self) -> list[ColumnElement[bool]]:
        wanted = self.model_dump(include=set(_EXACT), exclude_none=True)
        conditions = [_columns[name] == value for name, value in wanted.items()]
        if self.since:
            conditions.append(_columns.measured_at >= self.since)
        if self.until:
            conditions.append(_columns.measured_at < self.until)
        return conditions


class InspectionQuery(InspectionFilter):
    limit: Limit = DEFAULT_LIMIT
    after: str | None = Field(None, pattern=r"^-?[0-9]{1,16}_[0-9]{1,16}$")


def cursor_of(inspection: Inspection) -> str:
    return f"{(inspection.measured_at - _EPOCH) // _MICROSECOND}_{inspection.id}"


def past_cursor(cursor: str) -> ColumnElement[bool]:
    microseconds, last_id = map(int, cursor.split("_"))
    measured_at = literal(_EPOCH + microseconds * _MICROSECOND, _columns.measured_at.type)
    return tuple_(_columns.measured_at, _columns.id) < tuple_(measured_at, literal(last_id))


def list_inspections(connection: Connection, query: InspectionQuery) -> Page[Inspection]:
    statement = WITHOUT_SPECTRA.where(*query.conditions()).order_by(*LATEST_FIRST)
    if query.after:
        statement = statement.where(past_cursor(query.after))
    rows = connection.execute(statement.limit(query.limit + 1)).mappings()
    return page_of([inspection_from_row(row) for row in rows], query.limit, cursor_of)
