"""The spool's tables. Every released format must keep opening: add a step, and never edit one."""

import sqlite3
from pathlib import Path

from app.core.errors import BadInput

_STEPS = (
    """
    CREATE TABLE entries (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        key TEXT NOT NULL UNIQUE,
        kind TEXT NOT NULL,
        state TEXT NOT NULL DEFAULT 'waiting',
        taken_at REAL NOT NULL,
        time_trusted INTEGER NOT NULL,
        settled_at REAL,
        summary TEXT NOT NULL,
        seal TEXT,
        outcome TEXT,
        body TEXT NOT NULL
    );
    CREATE INDEX entries_by_state ON entries (state, id);
    CREATE INDEX entries_by_kind ON entries (kind, id);
    CREATE TABLE clock (id INTEGER PRIMARY KEY, offset_s REAL NOT NULL, set_at REAL NOT NULL);
    """,
    """
    ALTER TABLE entries ADD COLUMN time_doubtful INTEGER NOT NULL DEFAULT 0;
    CREATE INDEX entries_by_part ON entries (json_extract(summary, '$.part'), id);
    """,
    """
    CREATE TABLE stranded (
        key TEXT PRIMARY KEY,
        likeness TEXT NOT NULL,
        reading TEXT NOT NULL,
        noted_at REAL NOT NULL,
        file TEXT,
        minute INTEGER,
        brought_by TEXT,
        named INTEGER NOT NULL DEFAULT 0,
        delivered INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE server (
        id INTEGER PRIMARY KEY,
        database TEXT NOT NULL,
        restores TEXT NOT NULL,
        after_entry INTEGER NOT NULL
    );
    """,
)
FORMAT_VERSION = len(_STEPS)


def prepare(database: sqlite3.Connection, folder: Path) -> None:
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise BadInput(
            f"The spool {folder} was made by a newer paintqc (format {version}; this one "
            f"reads up to {FORMAT_VERSION}). It was left untouched: run the newer release."
        )
    # A journal that stays on the disk needs no new space for each commit.
    database.executescript("PRAGMA journal_mode = PERSIST; PRAGMA synchronous = EXTRA;")
    if steps := "".join(_STEPS[version:]):
        database.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")
