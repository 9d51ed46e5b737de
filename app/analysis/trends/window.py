"""The latest comparable readings of one colour."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, Row, Select, select

from app.analysis.trends.alarms import AlarmQuery, DriftAlarm, list_alarms
from app.analysis.trends.baselines import Standard, find_standard
from app.analysis.trends.components import COMPONENTS, component_values
from app.analysis.trends.panels import panels_among
from app.analysis.trends.schemas import Scope, ToleranceChange, TrendQuery
from app.analysis.trends.statistics import Floats
from app.analysis.trends.suspects import Indexes
from app.records.inspections.places import PLACED_COLUMNS, Places
from app.records.inspections.search import (
    LATEST_FIRST,
    NOT_VOIDED,
    InspectionFilter,
    indexed_conditions,
    matching_ids,
)
from app.records.inspections.tables import inspections
from app.rules.schemas.masters import Master
from app.scoring.result import Verdict
from app.standards.masters.store import get_master

_columns = inspections.c
# Keeps a filter that matches little from reading a colour's whole history.
SEARCH_DEPTH = 20_000
_POINT: Select[Any] = select(
    *PLACED_COLUMNS,
    *_columns["master_version", "batch", "figures"],
    *_columns["instrument_class", "station", "instrument_serial"],
)


@dataclass(frozen=True)
class Window:
    """`rows` and `values` run from the earliest measurement; `standards` are by version."""

    master: Master
    rows: Sequence[Row[Any]] = ()
    values: Floats = field(default_factory=lambda: np.empty((0, 0, len(COMPONENTS))))
    standards: dict[int, Standard] = field(default_factory=dict)
    cut_at_baseline: bool = False
    alarms: Sequence[DriftAlarm] = ()
    # The ids of rows that follow another of the same part, zone and paint cycle.
    retests: Set[int] = frozenset()

    @property
    def standard(self) -> Standard:
        """The latest version of this baseline."""
        return self.standards[max(self.standards)]

    @property
    def failed_ids(self) -> list[int]:
        return [row.id for row in self.rows if row.verdict == Verdict.FAIL]

    @cached_property
    def panels(self) -> Indexes:
        """The rows that are no repeat of an earlier one's panel."""
        if not self.rows:
            return np.empty(0, dtype=np.intp)
        shares = self.standard.limits.in_shares(self.values)
        return panels_among(self.rows, shares.reshape(len(shares), -1), self.retests)

    def scope(self) -> Scope:
        rows = self.rows
        return Scope(
            master=self.master.code,
            name=self.master.name,
            instrument_class=rows[0].instrument_class if rows else None,
            simulated=rows[0].simulated if rows else False,
            count=len(rows),
            panels=len(self.panels),
            first_measured_at=rows[0].measured_at if rows else None,
            last_measured_at=rows[-1].measured_at if rows else None,
            cut_at_baseline=self.cut_at_baseline,
            tolerance_changes=self._tolerance_changes(),
            alarms=list(self.alarms),
        )

    def _tolerance_changes(self) -> list[ToleranceChange]:
        masters = [self.standards[version].master for version in sorted(self.standards)]
        return [
            ToleranceChange(
                master_version=after.version,
                at=after.created_at,
                by=after.created_by,
                average=after.tolerance.average,
                maximum=after.tolerance.maximum,
                first_inspection_id=next(
                    (row.id for row in self.rows if row.master_version >= after.version), None
                ),
            )
            for before, after in pairwise(masters)
            if after.tolerance != before.tolerance
        ]


def load_window(connection: Connection, code: str, query: TrendQuery) -> Window:
    master = get_master(connection, code)
    found = _latest_rows(connection, code, query)
    if not found:
        return Window(master)
    versions = [row.master_version for row in found]
    last_version = max(versions) if query.until else max(master.version, *versions)
    standards = _one_baseline(connection, code, found[0].instrument_class, versions, last_version)
    rows = [
        row
        for row in reversed(found)
        if row.master_version in standards and standards[row.master_version].explains(row.figures)
    ]
    if not rows:
        return Window(master)
    angles = standards[max(standards)].limits.angles
    values = component_values([row.figures for row in rows], len(angles))
    cut = min(versions) < min(standards)
    alarms, retests = _alarms(connection, code, rows), Places(connection).repeats_in(rows)
    return Window(master, rows, values, standards, cut, alarms, retests)


def _latest_rows(connection: Connection, code: str, query: TrendQuery) -> Sequence[Row[Any]]:
    # Far quicker than searching the full depth to find nothing.
    if place := query.model_dump(include={"model", "zone", "station"}, exclude_none=True):
        wanted = InspectionFilter(master=code, since=query.since, until=query.until, **place)
        if not matching_ids(connection, wanted, 1):
            return []
    period: list[ColumnElement[bool]] = [_columns.master == code]
    if query.since:
        period.append(_columns.measured_at >= query.since)
    if query.until:
        period.append(_columns.measured_at < query.until)
    own = InspectionFilter(purpose=query.purpose, field=query.field)
    if own.found_by_field():
        period += indexed_conditions(connection, own)
    else:
        period += own.further_checks()
    deepest = select(_columns.measured_at).where(*period).order_by(*LATEST_FIRST)
    # A lot has an index of its own.
    if not query.batch and (floor := connection.scalar(deepest.offset(SEARCH_DEPTH).limit(1))):
        period.append(_columns.measured_at >= floor)
    filters = {"instrument_class", "simulated", "batch", "model", "zone", "station"}
    statement = (
        _POINT.filter_by(**query.model_dump(include=filters, exclude_none=True))
        .where(*period, _columns.verdict != Verdict.INVALID, NOT_VOIDED)
        .order_by(*LATEST_FIRST)
    )
    latest = connection.execute(statement.limit(1)).first()
    if latest is None:
        return []
    alike = statement.where(
        _columns.instrument_class == latest.instrument_class, _columns.simulated == latest.simulated
    )
    return connection.execute(alike.limit(query.readings)).all()


def _one_baseline(
    connection: Connection, code: str, instrument_class: str, used: list[int], last_version: int
) -> dict[int, Standard]:
    """The newest version that was used, and the run of versions around it with the same Lab."""
    newest = find_standard(connection, code, max(used), instrument_class)
    if newest is None:
        return {}
    standards = {max(used): newest}
    for run in (range(max(used) - 1, min(used) - 1, -1), range(max(used) + 1, last_version + 1)):
        for version in run:
            standard = find_standard(connection, code, version, instrument_class)
            if standard is None or not newest.shares_baseline_with(standard):
                break
            standards[version] = standard
    return standards


def _alarms(connection: Connection, code: str, rows: Sequence[Row[Any]]) -> list[DriftAlarm]:
    first, last = rows[0], rows[-1]
    return [
        alarm
        for alarm in list_alarms(connection, AlarmQuery(master=code, limit=1000)).items
        if (alarm.instrument_class, alarm.simulated) == (first.instrument_class, first.simulated)
        and alarm.measured_at <= last.measured_at
        and (alarm.ended_at is None or alarm.ended_at > first.measured_at)
    ]
