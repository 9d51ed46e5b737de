"""The station's catalogue on disk: a row for each thing, so that a change writes only itself."""

import logging
import sqlite3
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from app.rules.schemas.catalogue import MAX_CACHED_ORDERS

# Its kind, its key, and its JSON, or None if it is gone.
Row = tuple[str, str, str | None]

_CREATE = "CREATE TABLE IF NOT EXISTS things (kind, key, document, PRIMARY KEY (kind, key))"
# The file of an earlier release may hold a year's orders. Its cursor no longer fits, so the server
# sends the newest anew.
_READ = f"""
    SELECT kind, key, document FROM things WHERE kind != 'orders' OR rowid IN (
        SELECT rowid FROM things WHERE kind = 'orders' ORDER BY rowid DESC
        LIMIT {3 * MAX_CACHED_ORDERS}
    )
"""
log = logging.getLogger(__name__)


def read_rows(file: Path) -> list[tuple[str, str, str]]:
    """Raises sqlite3.Error."""
    if not file.exists():
        return []
    with closing(sqlite3.connect(file)) as database:
        return database.execute(_READ).fetchall()


def write_rows(file: Path, rows: Iterable[Row], whole: bool) -> bool:
    """All or none. Say whether they were saved."""
    try:
        with closing(sqlite3.connect(file)) as database, database:
            if whole:
                database.execute(_CREATE)
                database.execute("DELETE FROM things")
            for kind, key, document in rows:
                if document is None:
                    database.execute("DELETE FROM things WHERE kind = ? AND key = ?", (kind, key))
                else:
                    database.execute("REPLACE INTO things VALUES (?, ?, ?)", (kind, key, document))
    except sqlite3.Error as error:
        log.warning("%s cannot be saved: %s", file, error)
        # On a full disk the older copy is better than none; a damaged one must make way.
        if not isinstance(error, sqlite3.OperationalError):
            with suppress(OSError):
                file.unlink()
        return False
    return True
