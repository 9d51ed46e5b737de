"""Copying every row from one kind of database to the other."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import psycopg
import sqlalchemy as sa
from psycopg import sql
from sqlalchemy import Connection

from app.core.errors import BadInput
from app.foundation.backup.contents import Contents, Progress, Row
from app.foundation.database.migrate import upgrade


def copy_rows(source: Contents, revision: str, connection: Connection, progress: Progress) -> None:
    """Build the source's schema in an empty database, and fill it, in the caller's transaction."""
    upgrade(connection, revision)
    target = Contents(connection)
    _require_same_layout(source, target)
    for table in reversed(target.tables.values()):
        connection.execute(table.delete())  # Whatever a migration put there, the source has too.
    done, total = 0, source.count_rows()

    def counted(name: str) -> Iterator[Sequence[Row]]:
        nonlocal done
        for batch in source.batches(name):
            yield batch
            done += len(batch)
            progress("Copying", done, total)

    fill = _fill_sqlite if connection.dialect.name == "sqlite" else _fill_postgresql
    for name in target.tables:
        fill(target, name, counted(name))


def _require_same_layout(source: Contents, target: Contents) -> None:
    ours, theirs = ({n: side.column_names(n) for n in side.tables} for side in (target, source))
    if odd := sorted(name for name in {*ours, *theirs} if ours.get(name) != theirs.get(name)):
        raise BadInput(
            f"These tables are not as paintqc makes them: {', '.join(odd)}. "
            "Keep tables of your own in another schema or database."
        )


def _fill_sqlite(target: Contents, name: str, batches: Iterable[Sequence[Row]]) -> None:
    columns = target.column_names(name)
    for batch in batches:
        rows = [dict(zip(columns, row, strict=True)) for row in batch]
        target.connection.execute(target.tables[name].insert(), rows)


def _fill_postgresql(target: Contents, name: str, batches: Iterable[Sequence[Row]]) -> None:
    driver = target.connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    table, columns = sql.Identifier(name), map(sql.Identifier, target.column_names(name))
    statement = sql.SQL("COPY {} ({}) FROM STDIN").format(table, sql.SQL(", ").join(columns))
    try:
        with driver.cursor().copy(statement) as copy:
            for row in chain.from_iterable(batches):
                copy.write_row(row)
    except psycopg.Error as error:
        raise BadInput(f"PostgreSQL did not take the table {name}: {error}") from error
    for column in target.tables[name].c:
        finding = sa.func.pg_get_serial_sequence(table.as_string(driver), column.name)
        if sequence := target.connection.scalar(sa.select(finding)):
            target.connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(column))))
    # Without statistics the first queries would read whole tables.
    driver.execute(sql.SQL("ANALYZE {}").format(table))
