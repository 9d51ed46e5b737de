"""A database's rows, in one form whichever kind it is, and their checksums.

Tables are found in the database itself, so that this works for the schema of any release.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import ColumnElement, Connection, Table

from app.core.errors import PaintQCError
from app.database.columns import UtcDateTime
from app.database.migrate import VERSION_TABLE

MANIFEST_TABLE = "backup_manifest"
_BATCH_ROWS = 500

Row = Sequence[Any]
# Told the stage, how much of it is done, and out of how much.
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Checksum:
    rows: int
    digest: str


Checksums = Mapping[str, Checksum]


class Contents:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        found = sa.MetaData()
        sa.event.listen(found, "column_reflect", _use_portable_type)
        found.reflect(connection, only=lambda name, _: name not in (VERSION_TABLE, MANIFEST_TABLE))
        # A table comes after those that it refers to.
        self.tables: dict[str, Table] = {table.name: table for table in found.sorted_tables}

    def count_rows(self) -> int:
        counts = (sa.select(sa.func.count()).select_from(t) for t in self.tables.values())
        return sum(self.connection.execute(count).scalar_one() for count in counts)

    def column_names(self, table: str) -> list[str]:
        return sorted(self.tables[table].c.keys())

    def batches(self, name: str) -> Iterator[Sequence[Row]]:
        table = self.tables[name]
        columns = (_readable(table.c[column]) for column in self.column_names(name))
        statement = sa.select(*columns).order_by(*table.primary_key)
        with self.connection.execute(statement.execution_options(yield_per=_BATCH_ROWS)) as result:
            yield from result.partitions()

    def checksums(self, stage: str, progress: Progress) -> Checksums:
        done, total, found = 0, self.count_rows(), {}
        for name in self.tables:
            rows = digest = 0
            for batch in self.batches(name):
                # A sum, because the two kinds of database sort text differently.
                digest = (digest + sum(map(_row_digest, batch))) % 2**256
                rows += len(batch)
                progress(stage, done + rows, total)
            done += rows
            found[name] = Checksum(rows, f"{digest:064x}")
        return found


def require_same(expected: Checksums, found: Checksums, complaint: str) -> None:
    names = sorted(name for name in {*expected, *found} if expected.get(name) != found.get(name))
    if names:
        raise PaintQCError(f"{complaint} These tables differ: {', '.join(names)}.")


def _use_portable_type(_inspector: object, _table: Table, column: dict[str, Any]) -> None:
    if isinstance(column["type"], sa.DateTime):
        column["type"] = UtcDateTime()
    elif isinstance(column["type"], sa.JSON):
        column["type"] = _JsonText()


class _JsonText(sa.Text):
    """JSON is copied as it is written, which also keeps its null apart from SQL's."""


def _readable(column: ColumnElement[Any]) -> ColumnElement[Any]:
    if isinstance(column.type, _JsonText):
        return sa.cast(column, sa.Text)
    if isinstance(column.type, sa.Uuid):
        # As SQLite stores it. PostgreSQL reads that form too.
        return sa.func.replace(sa.cast(column, sa.Text), "-", "")
    return column


def _row_digest(row: Row) -> int:
    """Backups store these sums, so what goes into them can never change."""
    digest = hashlib.sha256()
    for value in row:
        if isinstance(value, bytes):
            digest.update(b"b%d:" % len(value) + value)
        elif value is None:
            digest.update(b"n")
        else:
            # SQLite does not keep the sign of a zero.
            text = str(value + 0.0 if isinstance(value, float) else value).encode()
            digest.update(b"t%d:" % len(text) + text)
    return int.from_bytes(digest.digest())
