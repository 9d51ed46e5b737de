"""Feeding new inspections to the drift rules, in the order in which they were recorded."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, func, select

import formulas
from app.analysis.trends.alarms import Ending, end_alarm, raise_alarm
from app.analysis.trends.baselines import Standard, find_standard
from app.analysis.trends.components import SIGNED, component_values
from app.analysis.trends.drift import BASELINE_READINGS, WINDOW, Episode, Turn, Watch
from app.analysis.trends.following import Follower, Write
from app.analysis.trends.statistics import Floats
from app.analysis.trends.tables import drift_watches
from app.foundation.database.database import Database
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.tables import inspections
from app.scoring.result import Verdict

_columns = inspections.c
# More than a window, which then stays full when some of its readings are voided.
_LATEST_KEPT = 2 * WINDOW
_NEW = select(
    *_columns["id", "master", "master_version", "instrument_class", "simulated"],
    *_columns["station", "measured_at", "verdict", "figures"],
).where(NOT_VOIDED)


class Series(NamedTuple):
    """Readings that may be compared with each other."""

    master: str
    instrument_class: str
    simulated: bool


class _SeriesStep:
    """One series' memory while a step is worked out, and the writes that come of it."""

    def __init__(self, connection: Connection, series: Series) -> None:
        self._connection = connection
        self._series = series
        self._key = series._asdict()
        self._writes: list[Write] = []
        self._standard: Standard | None = None
        self._episode = Episode()
        # Packed figures by inspection id, oldest first.
        self._first: dict[int, bytes] = {}
        self._latest: dict[int, bytes] = {}
        stored = connection.execute(select(drift_watches).filter_by(**self._key)).first()
        if stored:
            self._standard = self._standard_of(stored.master_version)
            self._episode = Episode(stored.in_episode, stored.calm_readings)
            self._first = self._figures_of(stored.first_ids)
            self._latest = self._figures_of(stored.latest_ids)

    def take(self, version: int, rows: Sequence[Row[Any]]) -> None:
        standard = self._standard_of(version)
        if standard is None or not (rows := [r for r in rows if standard.explains(r.figures)]):
            return
        if not standard.shares_baseline_with(self._standard):
            if self._episode.open:
                self._end(rows[0], Ending.NEW_BASELINE)
            self._first, self._latest, self._episode = {}, {}, Episode()
        self._standard, limits = standard, standard.limits

        def watched(figures: dict[int, bytes]) -> Floats:
            return limits.only_watched(component_values([*figures.values()], len(limits.angles)))

        new = {row.id: row.figures for row in rows}
        watch = Watch(watched(self._first), watched(self._latest), self._episode)
        lower, upper = limits.only_watched(limits.lower), limits.only_watched(limits.upper)
        for turn in watch.feed(watched(new), lower, upper):
            self._note(turn, rows[turn.index], standard)
        self._first = dict([*self._first.items(), *new.items()][:BASELINE_READINGS])
        self._latest = dict([*self._latest.items(), *new.items()][-_LATEST_KEPT:])

    def write(self, connection: Connection) -> None:
        if self._standard is None:
            return
        for write in self._writes:
            write(connection)
        memory = {
            "master_version": self._standard.master.version,
            "first_ids": list(self._first),
            "latest_ids": list(self._latest),
            "in_episode": self._episode.open,
            "calm_readings": self._episode.calm,
        }
        if not connection.execute(drift_watches.update().filter_by(**self._key), memory).rowcount:
            connection.execute(drift_watches.insert(), self._key | memory)

    def _note(self, turn: Turn, row: Row[Any], standard: Standard) -> None:
        if (signal := turn.signal) is None:
            self._end(row, Ending.RECOVERED)
            return
        limits, angle = standard.limits, signal.angle_index
        column = limits.watched[angle, signal.component_index]
        centre = turn.baseline and float(turn.baseline.centre[angle, signal.component_index])
        fields = self._key | {
            "master_version": standard.master.version,
            "rule": signal.rule,
            "angle": limits.angles[angle],
            "component": SIGNED[column],
            "level": signal.level,
            "baseline": centre,
            "component_limit": float(
                (limits.lower if signal.level < 0 else limits.upper)[angle, column]
            ),
            "cause": formulas.describe_error(
                SIGNED[column].letter, signal.level, limits.master_lab[angle]
            ),
            "inspection_id": row.id,
            "measured_at": row.measured_at,
        }
        self._writes.append(partial(raise_alarm, fields=fields, station=row.station))

    def _end(self, row: Row[Any], ending: Ending) -> None:
        self._writes.append(partial(end_alarm, series=self._key, at=row.measured_at, ending=ending))

    def _standard_of(self, version: int) -> Standard | None:
        if self._standard and self._standard.master.version == version:
            return self._standard
        series = self._series
        return find_standard(self._connection, series.master, version, series.instrument_class)

    def _figures_of(self, ids: list[int]) -> dict[int, bytes]:
        statement = select(_columns.id, _columns.figures).where(_columns.id.in_(ids), NOT_VOIDED)
        return dict(sorted((row.id, row.figures) for row in self._connection.execute(statement)))


def _plan(connection: Connection, after_id: int, last_id: int) -> Write:
    new = _NEW.where(_columns.id > after_id, _columns.id <= last_id).order_by(_columns.id)
    by_series = defaultdict(list)
    for row in connection.execute(new):
        if row.verdict != Verdict.INVALID:
            by_series[Series(row.master, row.instrument_class, row.simulated)].append(row)
    steps = []
    for series, rows in by_series.items():
        steps.append(step := _SeriesStep(connection, series))
        for version, run in groupby(rows, lambda row: row.master_version):
            step.take(version, list(run))

    def write(writer: Connection) -> None:
        for step in steps:
            step.write(writer)

    return write


DRIFT_FOLLOWER = Follower("drift alarms", select(func.max(_columns.id)), _plan)


def catch_up_drift_alarms(database: Database) -> None:
    """Raise and end alarms for all inspections recorded so far, as the worker would have."""
    DRIFT_FOLLOWER.catch_up(database)
