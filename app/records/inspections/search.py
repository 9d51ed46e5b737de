"""Filtered lists of inspections, the latest measurement first."""

from typing import Any

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, Table, exists, select

from app.core.paging import Page, TimePaging, page_of
from app.core.schema import Name, Time, Version
from app.records.inspections.fields import (
    PURPOSE_AS_FIELD,
    FieldPair,
    among_those_with,
    has_field,
    latest_with,
)
from app.records.inspections.store import inspections_by_id, with_remarks
from app.records.inspections.tables import SERIES_KEY, inspections, voids
from app.records.inspections.timeline import (
    AnySelect,
    Condition,
    Span,
    Timeline,
    time_cursor,
    without_index,
)
from app.rules.schemas.fields import ByFields, Purpose
from app.rules.schemas.inspections import Inspection
from app.scoring.result import Verdict

_columns = inspections.c
_TIMELINE = Timeline(inspections, SERIES_KEY, narrow=("part", "batch"))
_VOIDS_TIMELINE = Timeline(voids, SERIES_KEY, recent_rows=250)
# Looked up row by row. For NOT_VOIDED, PostgreSQL may read all the voids first.
_ITS_VOID = select(voids.c.inspection_id).filter_by(inspection_id=_columns.id).scalar_subquery()
_EXACT = (*SERIES_KEY.columns, "batch", "part")
LATEST_FIRST = (_columns.measured_at.desc(), _columns.id.desc())
NOT_VOIDED = ~exists().where(voids.c.inspection_id == _columns.id).correlate_except(voids)


class InspectionFilter(ByFields):
    master: Name | None = None
    master_version: Version | None = None
    profile: Name | None = None
    batch: Name | None = None
    model: Name | None = None
    part: Name | None = None
    zone: Name | None = None
    station: Name | None = None
    instrument_serial: Name | None = None
    verdict: Verdict | None = None
    purpose: Purpose | None = Field(None, description="Default: all.")
    supplier: Name | None = Field(None, description="Of incoming readings.")
    own_lots: bool | None = Field(None, description="In the plant's own lots, not a supplier's.")
    simulated: bool | None = None
    voided: bool | None = Field(None, description="Default: both.")
    since: Time | None = Field(None, description="Measured at or after this time.")
    until: Time | None = Field(None, description="Measured before this time.")

    def exact_values(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(_EXACT), exclude_none=True)

    def found_by_field(self) -> list[FieldPair]:
        """What the index of fields can find, the likely rarest first."""
        purpose = Purpose.INCOMING if self.supplier else self.purpose
        is_rare = purpose is not None and purpose is not Purpose.PRODUCTION
        return [*self.field_pairs(), *([(PURPOSE_AS_FIELD, str(purpose))] if is_rare else [])]

    def further_checks(self) -> list[ColumnElement[bool]]:
        """Tests of single rows, for all that is not among the exact values."""
        own = self.model_dump(mode="json", include={"purpose", "supplier"}, exclude_none=True)
        checks = [_columns[name] == value for name, value in own.items()]
        if self.own_lots is not None:
            checks.append(_columns.supplier == "" if self.own_lots else _columns.supplier != "")
        return [*checks, *map(has_field, self.field_pairs())]

    def conditions(self) -> list[ColumnElement[bool]]:
        """For a statement that reads all the matches. A page of them comes from `matching_ids`."""
        conditions = [_columns[name] == value for name, value in self.exact_values().items()]
        conditions += self.further_checks()
        if self.voided is not None:
            # Voids are few, so a search for them starts from their own table.
            voided = _columns.id.in_(select(voids.c.inspection_id))
            conditions.append(voided if self.voided else NOT_VOIDED)
        if self.since:
            conditions.append(_columns.measured_at >= self.since)
        if self.until:
            conditions.append(_columns.measured_at < self.until)
        return conditions


class InspectionQuery(TimePaging, InspectionFilter):
    pass


def cursor_of(inspection: Inspection) -> str:
    return time_cursor(inspection.measured_at, inspection.id)


def past_cursor(cursor: str, table: Table = inspections) -> ColumnElement[bool]:
    """For any table that is listed by `measured_at` and `id`, the latest first."""
    return Span.of(cursor=cursor).conditions(*table.c["measured_at", "id"])[-1]


def matching_ids(
    connection: Connection, wanted: InspectionFilter, count: int, after: str | None = None
) -> list[int]:
    """The latest first, from a cursor on."""
    values, span = wanted.exact_values(), Span.of(wanted.since, wanted.until, after)
    timeline, also = _TIMELINE, _row_checks(wanted)
    is_wide = values.keys().isdisjoint(_TIMELINE.narrow)
    if is_wide and (pairs := wanted.found_by_field()):
        return latest_with(connection, pairs[0], span, count, [*timeline.checks(values), *also])
    if wanted.voided and is_wide and not wanted.further_checks():
        timeline, also = _VOIDS_TIMELINE, []
    return [row_id for _, row_id in timeline.latest(connection, values, span, count, also)]


def matching_among(few: Condition, wanted: InspectionFilter, after: str | None) -> AnySelect:
    """The ids of the matches among a few inspections, the latest first."""
    span = Span.of(wanted.since, wanted.until, after)
    matching = _TIMELINE.latest_among(few, wanted.exact_values(), span, _row_checks(wanted))
    return matching.with_only_columns(_columns.id)


def indexed_conditions(connection: Connection, wanted: InspectionFilter) -> list[Condition]:
    """As `wanted.conditions()`, for a statement that must not read the rest of the history."""
    span = Span.of(wanted.since, wanted.until)
    values, checks = wanted.exact_values(), _row_checks(wanted)
    if values.keys().isdisjoint(_TIMELINE.narrow) and (pairs := wanted.found_by_field()):
        return [among_those_with(pairs[0], span), without_index(*_TIMELINE.checks(values), *checks)]
    return [*_TIMELINE.all_of(connection, values, span), *checks]


def list_inspections(connection: Connection, query: InspectionQuery) -> Page[Inspection]:
    ids = matching_ids(connection, query, query.limit + 1, query.after)
    return inspections_page(connection, ids, query.limit)


def inspections_page(connection: Connection, ids: list[int], limit: int) -> Page[Inspection]:
    by_id = inspections_by_id(connection, ids)
    return page_of(with_remarks(connection, [by_id[each] for each in ids]), limit, cursor_of)


def _row_checks(wanted: InspectionFilter) -> list[Condition]:
    is_void = _ITS_VOID.is_not(None) if wanted.voided else _ITS_VOID.is_(None)
    return [*([] if wanted.voided is None else [is_void]), *wanted.further_checks()]
