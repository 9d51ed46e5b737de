"""Feeding new inspections to the drift rules, in the order in which they were recorded."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, func, select

import formulas
from app.analysis.trends import apart
from app.analysis.trends.alarms import Ending, end_alarm, raise_alarm
from app.analysis.trends.baselines import Standard, find_standard
from app.analysis.trends.components import SIGNED, Component, ComponentLimits, component_values
from app.analysis.trends.drift import (
    BASELINE_READINGS,
    WINDOW,
    Baseline,
    Episode,
    Signal,
    Watch,
    in_episode,
)
from app.analysis.trends.explaining import explain
from app.analysis.trends.following import Follower, Write
from app.analysis.trends.schemas import TrendQuery
from app.analysis.trends.suspects import Factor
from app.analysis.trends.tables import drift_watches
from app.analysis.trends.window import load_window
from app.core.settings import Settings
from app.core.shifts import ShiftPlan
from app.foundation.database.database import Database
from app.foundation.plant.store import settings_in_force
from app.records.inspections.places import PLACED_COLUMNS, Places
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.tables import MAKES_BODY, inspections
from app.records.inspections.timeline import without_index
from app.rules.counting import count
from app.scoring.result import Verdict

_columns = inspections.c
# More than a window, which then stays full when some of its readings are voided.
_FOR_MEDIANS = 2 * WINDOW
_KNOWN = select(*_columns["id", "zone", "station", "instrument_serial", "figures"]).where(
    NOT_VOIDED, MAKES_BODY
)
_NEW = _KNOWN.add_columns(
    *_columns["master", "master_version", "instrument_class", "simulated", "measured_at", "verdict"]
)
_PLACED = select(*PLACED_COLUMNS, *_columns["master", "instrument_class"]).where(NOT_VOIDED)
Rows = Sequence[Row[Any]]


class Series(NamedTuple):
    """Readings that may be compared with each other."""

    master: str
    instrument_class: str
    simulated: bool


class _SeriesStep:
    """One series' memory while a step is worked out, and the writes that come of it."""

    _apart: dict[apart.Place, bool]
    # Oldest first.
    _first_ids: list[int]
    _latest_ids: list[int]

    def __init__(self, connection: Connection, series: Series, settings: Settings | None) -> None:
        self._connection, self._series, self._settings = connection, series, settings
        self._key = series._asdict()
        self._writes: list[Write] = []
        self._standard: Standard | None = None
        self._forget()
        stored = connection.execute(select(drift_watches).filter_by(**self._key)).first()
        if stored:
            self._standard = self._standard_of(stored.master_version)
            self._episode = Episode(stored.in_episode, stored.calm_readings)
            self._apart = {
                (Factor(factor), name): calm for factor, name, calm in stored.apart or ()
            }
            self._first_ids, self._latest_ids = stored.first_ids, stored.latest_ids
            self._seen = stored.readings or len({*stored.first_ids, *stored.latest_ids})

    def _forget(self) -> None:
        self._episode, self._seen = Episode(), 0
        self._apart, self._first_ids, self._latest_ids = {}, [], []

    def take(self, version: int, rows: Rows) -> None:
        standard = self._standard_of(version)
        if standard is None or not (rows := [r for r in rows if standard.explains(r.figures)]):
            return
        if not standard.shares_baseline_with(self._standard):
            at, ending = rows[0].measured_at, Ending.NEW_BASELINE
            self._writes.append(partial(end_alarm, series=self._key, at=at, ending=ending))
            self._forget()
        self._standard, limits = standard, standard.limits
        bounds = limits.only_watched(limits.lower), limits.only_watched(limits.upper)
        looks = apart.looks(self._seen, len(rows))
        first = self._rows_of(self._first_ids)
        earlier = self._rows_of(self._latest_ids[0 if looks else -_FOR_MEDIANS :])
        latest = _run_of([*earlier, *rows], limits)
        known, new = latest.values[: len(earlier)], latest.values[len(earlier) :]
        was_open = self._episode.open
        turns = Watch(_run_of(first, limits).values, known, self._episode).feed(new, *bounds)
        changes: list[tuple[int, apart.Place | None, Signal | None, Baseline | None]]
        changes = [(turn.index, None, turn.signal, turn.baseline) for turn in turns]
        first = [*first, *rows][:BASELINE_READINGS]
        watch = apart.ApartWatch(_run_of(first if looks else [], limits), self._apart)
        for index in looks:
            may_open = not in_episode(was_open, turns, index)
            found = watch.look(latest.until(len(earlier) + index + 1), *bounds, may_open)
            changes += [(index, place, signal, None) for place, signal in found]
        for index, place, signal, baseline in sorted(changes, key=lambda change: change[0]):
            self._note(rows[index], standard, place, signal, baseline)
        self._seen += len(rows)
        self._first_ids = [row.id for row in first]
        self._latest_ids = [*self._latest_ids, *(row.id for row in rows)][-apart.LOOK_BACK :]

    def write(self, connection: Connection) -> None:
        if self._standard is None:
            return
        for write in self._writes:
            write(connection)
        memory = {
            "master_version": self._standard.master.version,
            "first_ids": self._first_ids,
            "latest_ids": self._latest_ids,
            "in_episode": self._episode.open,
            "calm_readings": self._episode.calm,
            "readings": self._seen,
            "apart": [[*place, calm] for place, calm in self._apart.items()],
        }
        if not connection.execute(drift_watches.update().filter_by(**self._key), memory).rowcount:
            connection.execute(drift_watches.insert(), self._key | memory)

    def _note(
        self,
        row: Row[Any],
        standard: Standard,
        place: apart.Place | None,
        signal: Signal | None,
        baseline: Baseline | None,
    ) -> None:
        """An episode opens at this reading, or without a signal closes at it."""
        factor, name = place or (None, None)
        key = self._key | {"factor": factor, "name": name}
        if signal is None:
            at, ending = row.measured_at, Ending.RECOVERED
            self._writes.append(partial(end_alarm, series=key, at=at, ending=ending))
            return
        limits, angle = standard.limits, signal.angle_index
        column = limits.watched[angle, signal.component_index]
        fields = key | {
            "master_version": standard.master.version,
            "rule": signal.rule,
            "angle": limits.angles[angle],
            "component": SIGNED[column],
            "level": signal.level,
            "baseline": baseline and float(baseline.centre[angle, signal.component_index]),
            "component_limit": float(
                (limits.lower if signal.level < 0 else limits.upper)[angle, column]
            ),
            "cause": formulas.describe_error(
                SIGNED[column].letter, signal.level, limits.master_lab[angle]
            ),
            "inspection_id": row.id,
            "measured_at": row.measured_at,
            "origin": self._origin_at(row, limits.angles[angle], SIGNED[column]),
        }
        self._writes.append(partial(raise_alarm, fields=fields, station=row.station))

    def _origin_at(self, row: Row[Any], angle: int, component: Component) -> dict[str, Any] | None:
        # Not validated: a reading may bear the very last moment that the API takes.
        query = TrendQuery.model_construct(
            instrument_class=row.instrument_class,
            simulated=row.simulated,
            until=row.measured_at + timedelta(microseconds=1),
            readings=apart.LOOK_BACK,
        )
        window = load_window(self._connection, row.master, query)
        if not window.rows or angle not in window.standard.limits.angles:
            return None
        shifts = ShiftPlan.configured(
            settings_in_force(self._connection, self._settings or Settings())
        )
        return explain(self._connection, window, shifts, (angle, component)).model_dump(mode="json")

    def _standard_of(self, version: int) -> Standard | None:
        if self._standard and self._standard.master.version == version:
            return self._standard
        series = self._series
        return find_standard(self._connection, series.master, version, series.instrument_class)

    def _rows_of(self, ids: list[int]) -> Rows:
        known = _KNOWN.where(_columns.id.in_(ids)).order_by(_columns.id)
        return self._connection.execute(known).all() if ids else []


def _run_of(rows: Rows, limits: ComponentLimits) -> apart.Run:
    values = component_values([row.figures for row in rows], len(limits.angles))
    return apart.Run(limits.only_watched(values), [list(_places_of(row)) for row in rows])


def _places_of(row: Row[Any]) -> Iterable[apart.Place]:
    if row.zone:
        yield Factor.ZONE, row.zone
    if row.instrument_serial:
        yield Factor.INSTRUMENT, row.instrument_serial
    elif row.station:
        yield Factor.STATION, row.station


def _series_of(row: Row[Any]) -> Series:
    return Series(row.master, row.instrument_class, row.simulated)


def _retests(connection: Connection, after_id: int, last_id: int) -> set[int]:
    """Of the new readings, those of a panel that their series had met when they came.

    One door that is measured twenty times is no drift of the line.
    """
    new = select(_columns.part).where(_columns.id > after_id, _columns.id <= last_id)
    parts = set(filter(None, connection.scalars(new)))
    known = _PLACED.where(_columns.part.in_(parts), without_index(_columns.id <= last_id))
    retests = set()
    for own in Places(connection).group(connection.execute(known) if parts else ()).values():
        met: dict[Series, list[Row[Any]]] = defaultdict(list)
        for row in sorted(own, key=lambda row: row.id):
            earlier = met[_series_of(row)]
            earlier.append(row)
            if row.id > after_id and earlier[1:] and (first := count(earlier).first) is not row:
                retests.add(row.id)
                # Only the first can keep a later arrival from being first.
                earlier[:] = [first] if first else []
    return retests


def _plan(
    connection: Connection, after_id: int, last_id: int, settings: Settings | None = None
) -> Write:
    new = _NEW.where(_columns.id > after_id, _columns.id <= last_id).order_by(_columns.id)
    by_series = defaultdict(list)
    retests = _retests(connection, after_id, last_id)
    for row in connection.execute(new):
        if row.verdict != Verdict.INVALID and row.id not in retests:
            by_series[_series_of(row)].append(row)
    steps = []
    for series, rows in by_series.items():
        steps.append(step := _SeriesStep(connection, series, settings))
        for version, run in groupby(rows, lambda row: row.master_version):
            step.take(version, list(run))

    def write(writer: Connection) -> None:
        for step in steps:
            step.write(writer)

    return write


DRIFT_FOLLOWER = Follower("drift alarms", select(func.max(_columns.id)), _plan)


def watching_for_drift(database: Database, settings: Settings) -> AbstractContextManager[None]:
    plan = partial(_plan, settings=settings)
    return replace(DRIFT_FOLLOWER, plan=plan).worker(database, settings)


def catch_up_drift_alarms(database: Database) -> None:
    """Raise and end alarms for all inspections recorded so far, as the worker would have."""
    DRIFT_FOLLOWER.catch_up(database)
