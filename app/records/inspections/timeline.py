"""The latest rows that match a filter, at a cost that does not grow with the history.

A query planner cannot promise that: given a rare value, or two common ones that never meet, it
reads the table back to its first row. So each statement here leaves it one index to choose.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from operator import itemgetter
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Row,
    Select,
    Table,
    Text,
    and_,
    case,
    false,
    func,
    literal,
    literal_column,
    select,
    true,
    tuple_,
)

from app.records.inspections.series import SeriesKey

# A filter that fills its page from this many of the latest rows needs no search by series.
RECENT_ROWS = 2000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MOST_ID = 2**62
_BEFORE_ALL = _EPOCH - timedelta(days=2)

AnyRow = Row[*tuple[Any, ...]]
AnySelect = Select[*tuple[Any, ...]]
Condition = ColumnElement[bool]
# A row's `measured_at` and id.
Place = tuple[datetime, int]


def time_cursor(moment: datetime, row_id: int) -> str:
    return f"{(moment - _EPOCH) // _MICROSECOND}_{row_id}"


def without_index(*conditions: Condition) -> Condition:
    """The same test, for which a planner neither picks an index nor expects few matches."""
    return case((and_(*conditions), true()), else_=false())


@dataclass(frozen=True)
class Span:
    """One bound at each end: given two, SQLite may seek to the looser one."""

    since: datetime = _BEFORE_ALL
    before: Place | None = None

    @classmethod
    def of(
        cls, since: datetime | None = None, until: datetime | None = None, cursor: str | None = None
    ) -> "Span":
        ends = [(until, 0)] if until else []
        if cursor:
            microseconds, row_id = map(int, cursor.split("_"))
            ends.append((_EPOCH + microseconds * _MICROSECOND, row_id))
        return cls(since or _BEFORE_ALL, min(ends, default=None))

    def conditions(self, time: ColumnElement[Any], row_id: ColumnElement[Any]) -> list[Condition]:
        if self.before is None:
            return [time >= self.since]
        end = tuple_(literal(self.before[0], time.type), literal(self.before[1], BigInteger))
        return [time >= self.since, tuple_(time, row_id) < end]


@dataclass(frozen=True)
class Timeline:
    """A table with an index on (measured_at, id), and one on its series key and those two.

    Each `narrow` column leads an index too, and each of its values has few rows; fewest first.
    """

    table: Table
    key: SeriesKey
    narrow: Sequence[str] = ()
    # In place of RECENT_ROWS, for a table with few series.
    recent_rows: int | None = None

    def latest(
        self,
        connection: Connection,
        wanted: Mapping[str, Any],
        span: Span,
        count: int,
        also: Sequence[Condition] = (),
        columns: Iterable[ColumnElement[Any]] = (),
    ) -> list[AnyRow]:
        """Rows of `measured_at`, the id and any further columns, the latest first.

        `wanted` is values by column. No index helps with `also`, so most rows should meet it.
        """
        matching = select(*dict.fromkeys([*self._order, *columns]))
        if checks := [*self.checks(wanted), *also]:
            matching = matching.where(without_index(*checks))
        if narrow := next((name for name in self.narrow if name in wanted), None):
            matching = matching.where(self.table.c[narrow] == wanted[narrow])
        floor = self._floor_of_recent(connection, span) if wanted and not narrow else None
        recent = replace(span, since=floor) if floor else span
        found = list(connection.execute(self._latest_first(matching, recent).limit(count)))
        if floor and len(found) < count:
            return self._by_series(connection, wanted, matching, span, count)
        return found

    def latest_among(
        self,
        few: Condition,
        wanted: Mapping[str, Any],
        span: Span,
        also: Sequence[Condition] = (),
        columns: Iterable[ColumnElement[Any]] = (),
    ) -> AnySelect:
        """As `latest`, but it reads all the rows that an index finds for `few`, and no others."""
        time, row_id = self._order
        checks = without_index(*self.checks(wanted), *span.conditions(time, row_id), *also)
        matching = select(*dict.fromkeys([time, row_id, *columns])).where(few, checks)
        # As an expression, or the time's index would be walked for its order.
        return matching.order_by(func.coalesce(time, time).desc(), row_id.desc())

    def all_of(
        self, connection: Connection, wanted: Mapping[str, Any], span: Span
    ) -> list[Condition]:
        """Conditions under which a statement reads little but the matches."""
        period = span.conditions(*self._order)
        if span.before:
            # PostgreSQL sees a range only in two plain bounds; else it reads the whole table.
            period.append(self.table.c.measured_at <= span.before[0])
        if not wanted:
            return period
        checks = without_index(*self.checks(wanted), *period)
        if narrow := next((name for name in self.narrow if name in wanted), None):
            return [self.table.c[narrow] == wanted[narrow], checks]
        keys = [key for _, key in self._series(connection, wanted, span)]
        return [self._key.in_(keys), *period, checks]

    def checks(self, wanted: Mapping[str, Any]) -> list[Condition]:
        columns = self.table.c
        return [
            columns[name].bitwise_and(value) != 0
            if name in self.key.masks
            else columns[name] == value
            for name, value in wanted.items()
        ]

    def _latest_first(self, statement: AnySelect, span: Span) -> AnySelect:
        time, row_id = self._order
        return statement.where(*span.conditions(time, row_id)).order_by(time.desc(), row_id.desc())

    def _times(self, span: Span) -> AnySelect:
        return self._latest_first(select(self.table.c.measured_at), span)

    def _floor_of_recent(self, connection: Connection, span: Span) -> datetime | None:
        oldest = self._times(span).offset(self.recent_rows or RECENT_ROWS).limit(1)
        floor: datetime | None = connection.scalar(oldest)
        return floor

    def _by_series(
        self,
        connection: Connection,
        wanted: Mapping[str, Any],
        matching: AnySelect,
        span: Span,
        count: int,
    ) -> list[AnyRow]:
        found: list[AnyRow] = []
        for last_seen, key in self._series(connection, wanted, span):
            if len(found) == count:
                span = replace(span, since=found[-1][0])
            if last_seen < span.since:
                break
            # Begun at its last row, in case PostgreSQL walks the time index for a common series.
            own = replace(span, before=min(filter(None, [span.before, (last_seen, _MOST_ID)])))
            of_series = self._latest_first(matching.where(self._key == key), own).limit(count)
            # By id, as a body may move from one series to another meanwhile.
            rows = {row[1]: row for row in (*found, *connection.execute(of_series))}
            found = sorted(rows.values(), key=itemgetter(0, 1), reverse=True)[:count]
        return found

    def _series(
        self, connection: Connection, wanted: Mapping[str, Any], span: Span
    ) -> list[tuple[datetime, str]]:
        """Those that may match, each with its last time in the span; the latest first."""
        first = select(self._key).select_from(self.table).order_by(self._key).limit(1)
        # Hops from each key to the next: one look into the index for each series.
        series = select(first.scalar_subquery().label("key")).cte("series", recursive=True)
        following = first.where(self._key > series.c.key).correlate(series).scalar_subquery()
        series = series.union_all(select(following).where(series.c.key.is_not(None)))
        key = series.c.key
        last_seen = self._times(span).where(self._key == key).limit(1).correlate(series)
        bits = {name: wanted[name] for name in self.key.masks if name in wanted}
        pieces = (self.key.piece(name, wanted[name]) for name in wanted if name not in bits)
        statement = select(last_seen.scalar_subquery(), key).where(
            key.is_not(None), *(func.replace(key, piece, "") != key for piece in pieces)
        )
        found = [
            (moment, name)
            for moment, name in connection.execute(statement)
            if moment and all(self.key.has_bit(name, *bit) for bit in bits.items())
        ]
        return sorted(found, reverse=True)

    @property
    def _order(self) -> tuple[ColumnElement[Any], ColumnElement[Any]]:
        [row_id] = self.table.primary_key
        return self.table.c.measured_at, row_id

    @property
    def _key(self) -> ColumnElement[str]:
        return literal_column(self.key.sql, Text)
