"""Years of history in minutes: the database copies one recorded day, again and again.

The indexes stay in place meanwhile, so that they are filled as a plant would fill them.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from sqlalchemy import Column, Connection, MetaData, Table, func, select

from app.foundation.access.tables import audit_entries
from app.foundation.database.columns import metadata
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.records.bodies.holds import HOLDS_PER_BODY
from app.records.bodies.tables import catch_up_marks
from app.records.bodies.touched import marks_now
from app.records.lots.tables import lots
from benchmarks.plant_day import COLOURS, RETIRED_COLOUR

# The oldest days have a colour and a station that the plant has since given up.
OLD_SHARE = 0.4
RETIRED_STATION = "old-line"
_DAYS_PER_COMMIT = 40
# The tables that grow with production, each with the column that orders it.
_GROWING = {
    **dict.fromkeys(("inspections", "bodies", lots.name, "decisions", "audit_entries"), "id"),
    **dict.fromkeys(("events", "orders"), "position"),
    "calibration_records": "id",
    "dispatches": "id",
    "holds": "position",
    "voids": "inspection_id",
    "counted_voids": "inspection_id",
    "shift_counts": "shift_start",
}

Rows = dict[str, list[dict]]


def recorded_day(path: Path, record: Callable[[Database, datetime], None], end: datetime) -> Rows:
    with closing(Database(f"sqlite:///{path}")) as database:
        migrate(database)
        record(database, end)
        with database.write() as connection:
            # Masters and plans are not set up anew each day.
            connection.execute(audit_entries.delete().where(audit_entries.c.at > end))
        with database.read() as connection:
            return {
                table.name: [dict(row) for row in connection.execute(select(table)).mappings()]
                for table in metadata.sorted_tables
            }


def day_suffix(day: int) -> str:
    """Ends the names of that day's parts and lots. The first day is 0."""
    return str(10_000 + day)


def grow(database: Database, day: Rows, inspections: int) -> int:
    """Fill an empty database with at least so many inspections, and return how many days."""
    migrate(database)
    copier = _Copier(day, -(-inspections // len(day["inspections"])), database.is_sqlite)
    with database.read() as connection:
        if database.is_sqlite:
            connection.exec_driver_sql("PRAGMA synchronous=OFF")
            connection.exec_driver_sql("PRAGMA cache_size=-400000")
        copier.fill(connection)
        if database.is_sqlite:
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
        else:
            # What autovacuum would have done over the years.
            connection.execution_options(isolation_level="AUTOCOMMIT")
            connection.exec_driver_sql("VACUUM ANALYZE")
        connection.invalidate()
    with database.write() as connection:
        # Otherwise a server would catch up with the copies while it is being timed.
        marks = marks_now(connection).model_copy(update={"inherited_to": 0})
        connection.execute(catch_up_marks.delete())
        connection.execute(
            catch_up_marks.insert(), {"id": 1, "marks": marks.model_dump(mode="json")}
        )
    return copier.days


def bytes_on_disk(database: Database) -> int:
    if database.sqlite_path:
        return database.sqlite_path.stat().st_size
    with database.read() as connection:
        return connection.scalar(select(func.pg_database_size(func.current_database())))


@dataclass(frozen=True)
class _Copier:
    day: Rows
    days: int
    is_sqlite: bool

    def fill(self, connection: Connection) -> None:
        tables = [table for table in metadata.sorted_tables if self.day[table.name]]
        growing = [table for table in tables if table.name in _GROWING]
        for table in growing:
            columns = (Column(column.name, column.type) for column in table.c)
            original = Table(f"day_{table.name}", MetaData(), *columns, prefixes=["TEMPORARY"])
            original.create(connection)
            connection.execute(original.insert(), self.day[table.name])
        others = [table for table in tables if table not in growing]
        later = [t for t in others if any(key.column.table in growing for key in t.foreign_keys)]
        for table in others:
            if table not in later:
                connection.execute(table.insert(), self.day[table.name])
        for first in range(0, self.days, _DAYS_PER_COMMIT):
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            for number in range(first, min(first + _DAYS_PER_COMMIT, self.days)):
                for table in growing:
                    connection.exec_driver_sql(self._copy(table, number))
            connection.commit()
        for table in later:
            connection.execute(table.insert(), self.day[table.name])
        cursors = metadata.tables["follower_cursors"]
        connection.execute(cursors.update().values(position=cursors.c.position * self.days))
        for table in tables:
            if not self.is_sqlite and table.autoincrement_column is not None:
                sequence = func.pg_get_serial_sequence(table.name, "id")
                connection.execute(select(func.setval(sequence, func.max(table.c.id))))
        connection.commit()

    def _copy(self, table: Table, number: int) -> str:
        names = ", ".join(f'"{column.name}"' for column in table.c)
        values = ", ".join(self._value(table.name, column.name, number) for column in table.c)
        source = f"day_{table.name} ORDER BY {_GROWING[table.name]}"
        return f"INSERT INTO {table.name} ({names}) SELECT {values} FROM {source}"

    def _value(self, table: str, column: str, number: int) -> str:
        def inspection_id(original: str) -> str:
            return f"{original} + {number * len(self.day['inspections'])}"

        suffix, old = day_suffix(number), number < OLD_SHARE * self.days
        if column in ("inspection_id", "last_inspection"):
            return inspection_id(column)
        if (table, column) == ("holds", "id"):
            return f"id + {number * len(self.day['bodies']) * HOLDS_PER_BODY}"
        if column in ("at", "shift_start", "fresh_since") or column.endswith("_at"):
            return self._earlier(column, self.days - 1 - number)
        if column == _GROWING[table]:
            return f"{column} + {number * max(row[column] for row in self.day[table])}"
        if column in ("part", "batch"):
            # A VIN's running number rises with the days.
            running = f"substr(part, 1, 8) || '{suffix}' || substr(part, 9)"
            return running if column == "part" else f"batch || '-{suffix}'"
        if column == "likeness":
            return f"lower({self._value(table, 'part', number)})"
        if column == "digest":
            # No two days have the same numbers.
            return f"digest / 2 + {number * 2654435761}"
        if column == "idempotency_key":
            # As scattered as a station's own.
            random = "hex(randomblob(18))" if self.is_sqlite else "gen_random_uuid()"
            return f"CAST({random} AS TEXT)"
        if (table, column) == ("events", "subject"):
            moved = f"CAST({inspection_id('CAST(subject AS BIGINT)')} AS TEXT)"
            return f"CASE WHEN substr(kind, 1, 10) = 'inspection' THEN {moved} ELSE subject END"
        if old and column == "master":
            return f"replace(master, '{COLOURS[-1]}', '{RETIRED_COLOUR}')"
        if old and column == "station":
            return f"replace(station, 'line-2', '{RETIRED_STATION}')"
        return f'"{column}"'

    def _earlier(self, column: str, days: int) -> str:
        if self.is_sqlite:
            return f"date(substr({column}, 1, 10), '-{days} days') || substr({column}, 11)"
        return f"{column} - interval '{24 * days} hours'"
