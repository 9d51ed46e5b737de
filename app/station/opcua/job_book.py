"""The jobs that a PLC has started, in a file beside the spool.

A job is entered with its reading's key before the reading is taken. Whenever the station dies,
the spool can therefore say whether that job has a reading.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from uuid import uuid4

from app.station.errors import SpoolUnwritable
from app.station.opcua.handshake import Outputs, PlcJob

_PREPARE = """
PRAGMA journal_mode = PERSIST;
PRAGMA synchronous = EXTRA;
CREATE TABLE IF NOT EXISTS jobs (
    id INTEGER PRIMARY KEY,
    labels TEXT NOT NULL,
    key TEXT NOT NULL,
    started_at REAL NOT NULL,
    result TEXT
);
CREATE INDEX IF NOT EXISTS jobs_by_time ON jobs (started_at);
"""


@dataclass(frozen=True)
class BookedJob:
    labels: dict[str, str]
    key: str
    result: Outputs | None


class JobBook:
    def __init__(self, spool_folder: Path, keep_days: float) -> None:
        self._path = spool_folder / "jobs.db"
        self._kept_for = timedelta(days=max(keep_days, 1))

    def find(self, job_id: int, now: datetime) -> BookedJob | None:
        with self._opened() as db:
            oldest = (now - self._kept_for).timestamp()
            db.execute("DELETE FROM jobs WHERE started_at < ?", (oldest,))
            found = db.execute("SELECT labels, key, result FROM jobs WHERE id = ?", (job_id,))
            row = found.fetchone()
        return BookedJob(json.loads(row[0]), row[1], json.loads(row[2] or "null")) if row else None

    def enter(self, job: PlcJob, now: datetime, key: str | None = None) -> str:
        """Return the key that its reading must get."""
        row = job.id, json.dumps(job.labels), key or str(uuid4()), now.timestamp()
        with self._opened() as db:
            db.execute("REPLACE INTO jobs VALUES (?, ?, ?, ?, NULL)", row)
        return row[2]

    def settle(self, job_id: int, result: Outputs) -> None:
        with self._opened() as db:
            db.execute("UPDATE jobs SET result = ? WHERE id = ?", (json.dumps(result), job_id))

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path)) as db, db:
                db.executescript(_PREPARE)
                yield db
        except sqlite3.Error as error:
            raise SpoolUnwritable(f"{self._path.name}: {error}") from error
