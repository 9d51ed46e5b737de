"""Stored drift alarms. Each is one episode, and one event."""

from collections.abc import Mapping
from datetime import datetime
from enum import StrEnum
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, select

from app.analysis.trends.components import Component
from app.analysis.trends.drift import Rule
from app.analysis.trends.origins import Origin, place_in_words
from app.analysis.trends.suspects import Factor
from app.analysis.trends.tables import drift_alarms
from app.core.paging import IdPaging, Page, page_of
from app.core.schema import Model, Name, utc_now
from app.foundation.events.log import EventKind, append_event

_columns = drift_alarms.c


class Ending(StrEnum):
    RECOVERED = "recovered"
    NEW_BASELINE = "new_baseline"


class DriftAlarm(Model):
    id: int
    master: str
    master_version: int
    instrument_class: str
    simulated: bool
    message: str = Field(description="The alarm in one sentence.")
    rule: Rule
    angle: int
    component: Component
    cause: str
    level: float = Field(description="The median of the latest readings, when raised.")
    baseline: float | None = Field(description="Its earlier level; null while that is unknown.")
    component_limit: float
    inspection_id: int = Field(description="The reading that raised it.")
    measured_at: datetime
    raised_at: datetime
    ended_at: datetime | None = Field(description="When the reading that ended it was measured.")
    ended_by: Ending | None
    factor: Factor | None = Field(None, description="With `name`, what stands `apart`.")
    name: str | None = None
    origin: Origin | None = Field(None, description="As far as the readings until then tell.")


class AlarmQuery(IdPaging):
    master: Name | None = None
    open: bool | None = None


def _alarm_from_row(row: Mapping[Any, Any]) -> DriftAlarm:
    level, limit = row["level"], row["component_limit"]
    how_far = "past" if abs(level) >= abs(limit) else f"at {100 * level / limit:.0f} % of"
    where = f" {place_in_words(row['factor'], row['name'])}" if row["factor"] else ""
    message = (
        f"Running {row['cause']} at {row['angle']}°{where}: {Component(row['component']).symbol} "
        f"was {how_far} its limit when the alarm was raised"
    )
    return DriftAlarm(**row, message=message)


def list_alarms(connection: Connection, query: AlarmQuery) -> Page[DriftAlarm]:
    statement = select(drift_alarms).order_by(_columns.id.desc()).limit(query.limit + 1)
    if query.master:
        statement = statement.where(_columns.master == query.master)
    if query.open is not None:
        still_open = _columns.ended_at.is_(None)
        statement = statement.where(still_open if query.open else ~still_open)
    if query.after:
        statement = statement.where(_columns.id < query.after)
    alarms = [_alarm_from_row(row) for row in connection.execute(statement).mappings()]
    return page_of(alarms, query.limit, lambda alarm: alarm.id)


def raise_alarm(connection: Connection, fields: Mapping[str, Any], station: str | None) -> None:
    insert = drift_alarms.insert().values(**fields, raised_at=utc_now()).returning(drift_alarms)
    alarm = _alarm_from_row(connection.execute(insert).mappings().one())
    append_event(
        connection, EventKind.DRIFT_ALARM, alarm.master, alarm.model_dump(mode="json"), station
    )


def end_alarm(
    connection: Connection, series: Mapping[str, Any], at: datetime, ending: Ending
) -> None:
    still_open = drift_alarms.update().filter_by(**series, ended_at=None)
    connection.execute(still_open.values(ended_at=at, ended_by=ending))
