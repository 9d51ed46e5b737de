"""A database's rows, in one form whichever kind it is, and their checksums.

Tables are found in the database itself, so that this works for the schema of any release.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import ColumnElement, Connection, Table
from sqlalchemy.types import TypeEngine

from app.core.errors import PaintQCError
from app.foundation.database.columns import UtcDateTime
from app.foundation.database.migrate import VERSION_TABLE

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
        inspector = sa.inspect(connection)
        # A table comes after those that it refers to.
        self.tables = {
            name: _table(inspector, name)
            for name, _keys in inspector.get_sorted_table_and_fkc_names()
            if name and name not in (VERSION_TABLE, MANIFEST_TABLE)
        }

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
                digest = (digest + sum(map(row_digest, batch))) % 2**256
                rows += len(batch)
                progress(stage, done + rows, total)
            done += rows
            found[name] = Checksum(rows, f"{digest:064x}")
        return found


def require_same(expected: Checksums, found: Checksums, complaint: str) -> None:
    names = sorted(name for name in {*expected, *found} if expected.get(name) != found.get(name))
    if names:
        raise PaintQCError(f"{complaint} These tables differ: {', '.join(names)}.")


def _table(inspector: sa.Inspector, name: str) -> Table:
    columns = (sa.Column(c["name"], _portable(c["type"])) for c in inspector.get_columns(name))
    key = inspector.get_pk_constraint(name)["constrained_columns"]
    return Table(name, sa.MetaData(), *columns, sa.PrimaryKeyConstraint(*key))


def _portable(kind: TypeEngine[Any]) -> TypeEngine[Any]:
    if isinstance(kind, sa.DateTime):
        return UtcDateTime()
    return _JsonText() if isinstance(kind, sa.JSON) else kind


class _JsonText(sa.Text):
    """JSON is copied as it is written, which also keeps its null apart from SQL's."""


def _readable(column: ColumnElement[Any]) -> ColumnElement[Any]:
    if isinstance(column.type, _JsonText):
        return sa.cast(column, sa.Text)
    if isinstance(column.type, sa.Uuid):
        # As SQLite stores it. PostgreSQL reads that form too.
        return sa.func.replace(sa.cast(column, sa.Text), "-", "")
    return column


def row_digest(row: Row) -> int:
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
