"""Filtered lists of inspections, the latest measurement first."""

from datetime import UTC, datetime, timedelta

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, Table, exists, literal, select, tuple_

from app.core.paging import DEFAULT_LIMIT, Limit, Page, page_of
from app.core.schema import Model, Name, Time
from app.inspections.schemas import Inspection
from app.inspections.store import WITHOUT_SPECTRA, inspection_from_row, with_remarks
from app.inspections.tables import inspections, voids
from app.scoring.result import Verdict

_columns = inspections.c
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_EXACT = ("master", "profile", "batch", "model", "part", "zone", "station", "verdict", "simulated")
LATEST_FIRST = (_columns.measured_at.desc(), _columns.id.desc())
NOT_VOIDED = ~exists().where(voids.c.inspection_id == _columns.id).correlate_except(voids)


class InspectionFilter(Model):
    master: Name | None = None
    profile: Name | None = None
    batch: Name | None = None
    model: Name | None = None
    part: Name | None = None
    zone: Name | None = None
    station: Name | None = None
    verdict: Verdict | None = None
    simulated: bool | None = None
    voided: bool | None = Field(None, description="Default: both.")
    since: Time | None = Field(None, description="Measured at or after this time.")
    until: Time | None = Field(None, description="Measured before this time.")

    def conditions(self) -> list[ColumnElement[bool]]:
        wanted = self.model_dump(include=set(_EXACT), exclude_none=True)
        conditions = [_columns[name] == value for name, value in wanted.items()]
        if self.voided is not None:
            # Voids are few, so a search for them starts from their own table.
            voided = _columns.id.in_(select(voids.c.inspection_id))
            conditions.append(voided if self.voided else NOT_VOIDED)
        if self.since:
            conditions.append(_columns.measured_at >= self.since)
        if self.until:
            conditions.append(_columns.measured_at < self.until)
        return conditions


class TimePaging(Model):
    limit: Limit = DEFAULT_LIMIT
    after: str | None = Field(None, pattern=r"^-?[0-9]{1,16}_[0-9]{1,16}$")


class InspectionQuery(TimePaging, InspectionFilter):
    pass


def time_cursor(moment: datetime, row_id: int) -> str:
    return f"{(moment - _EPOCH) // _MICROSECOND}_{row_id}"


def cursor_of(inspection: Inspection) -> str:
    return time_cursor(inspection.measured_at, inspection.id)


def past_cursor(cursor: str, table: Table = inspections) -> ColumnElement[bool]:
    """For any table that is listed by `measured_at` and `id`, the latest first."""
    microseconds, last_id = map(int, cursor.split("_"))
    measured_at = literal(_EPOCH + microseconds * _MICROSECOND, _columns.measured_at.type)
    return tuple_(table.c.measured_at, table.c.id) < tuple_(measured_at, literal(last_id))


def list_inspections(connection: Connection, query: InspectionQuery) -> Page[Inspection]:
    statement = WITHOUT_SPECTRA.where(*query.conditions()).order_by(*LATEST_FIRST)
    if query.after:
        statement = statement.where(past_cursor(query.after))
    rows = connection.execute(statement.limit(query.limit + 1)).mappings()
    found = with_remarks(connection, [inspection_from_row(row) for row in rows])
    return page_of(found, query.limit, cursor_of)
