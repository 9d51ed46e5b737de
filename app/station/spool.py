"""What the station has taken and the server may not yet have: one SQLite file.

The format is kept for good. docs/station.md describes it; a change needs a new FORMAT_VERSION
and an upgrade from the old one.
"""

import json
import shutil
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from app.core.errors import BadInput, Conflict
from app.station.errors import SpoolUnwritable

FORMAT_VERSION = 1
# Uploading writes too, so new readings stop while there is still room for that.
RESERVE_BYTES = 4 * 2**20

_CREATE = f"""
BEGIN;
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
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""

Json = dict[str, Any]


class Kind(StrEnum):
    INSPECTION = "inspection"
    CALIBRATION = "calibration"
    LATE_VERDICT = "late-verdict"


class State(StrEnum):
    WAITING = "waiting"
    STORED = "stored"
    REFUSED = "refused"
    DISMISSED = "dismissed"


@dataclass(frozen=True)
class Draft:
    key: str
    kind: Kind
    body: Json
    # What the station shows of it, and what it made of it.
    summary: Json


@dataclass(frozen=True)
class Entry:
    key: str
    kind: Kind
    state: State
    taken_at: datetime
    summary: Json
    # Fields that join the body when it is first sent. From then on the request never changes.
    seal: Json | None
    # The gist of the server's answer.
    outcome: Json | None

    def describe(self) -> Json:
        about = {"key": self.key, "kind": self.kind, "state": self.state, "taken_at": self.taken_at}
        return {**about, "summary": self.summary, "outcome": self.outcome}


class Spool:
    """Thread-safe. Every change is on the disk when its method returns."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._turn = threading.Lock()
        self._write_fault: str | None = None
        with ExitStack() as opening:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                opening.enter_context(FileLock(folder / "spool.lock", 0, thread_local=False))
                self._db = sqlite3.connect(folder / "spool.db", check_same_thread=False)
                opening.callback(self._db.close)
                self._prepare()
            except Timeout:
                raise Conflict(
                    f"Another station is using the spool {folder}. Give each its own --spool."
                ) from None
            except (OSError, sqlite3.Error) as error:
                raise BadInput(f"The spool {folder} cannot be used: {error}") from None
            self._open = opening.pop_all()

    def close(self) -> None:
        with self._turn:
            self._open.close()

    def check_room(self) -> None:
        try:
            free = shutil.disk_usage(self.folder).free
        except OSError as error:
            raise SpoolUnwritable(error) from error
        if free < RESERVE_BYTES:
            raise SpoolUnwritable(f"{free // 1024} KiB are free")

    def fault(self) -> str | None:
        """Why there is no room, or why the last write failed."""
        try:
            self.check_room()
        except SpoolUnwritable as error:
            return str(error)
        return self._write_fault

    def add(self, drafts: Sequence[Draft], taken_at: datetime, time_trusted: bool) -> None:
        """All or none. A key that is already here is passed over."""
        self.check_room()
        stamp = (taken_at.timestamp(), time_trusted)
        rows = [(d.key, d.kind, *stamp, json.dumps(d.summary), json.dumps(d.body)) for d in drafts]
        with self._writing() as db:
            db.executemany(
                "INSERT INTO entries (key, kind, taken_at, time_trusted, summary, body) "
                "VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (key) DO NOTHING",
                rows,
            )

    def body(self, key: str) -> Json:
        body: Json = json.loads(self._rows("SELECT body FROM entries WHERE key = ?", key)[0][0])
        return body

    def seal(self, key: str, fields: Json) -> None:
        with self._writing() as db:
            db.execute("UPDATE entries SET seal = ? WHERE key = ?", (json.dumps(fields), key))

    def settle(self, key: str, state: State, outcome: Json, at: datetime) -> None:
        with self._writing() as db:
            db.execute(
                "UPDATE entries SET state = ?, outcome = ?, settled_at = ? WHERE key = ?",
                (state, json.dumps(outcome), at.timestamp(), key),
            )

    def move_refused(self, state: State, key: str | None = None) -> int:
        """Move one refused entry, or all of them, and return how many there were."""
        with self._writing() as db:
            return db.execute(
                "UPDATE entries SET state = ? WHERE state = 'refused' AND key = coalesce(?, key)",
                (state, key),
            ).rowcount

    def send_again(self) -> int:
        """Make what the server once stored wait again. Its keys keep it from being doubled."""
        with self._writing() as db:
            return db.execute(
                "UPDATE entries SET state = 'waiting', time_trusted = 1 "
                "WHERE state = 'stored' AND kind != ?",
                (Kind.LATE_VERDICT,),
            ).rowcount

    def prune(self, stored_before: datetime) -> None:
        """Only what the server has stored is ever removed."""
        with self._writing() as db:
            db.execute(
                "DELETE FROM entries WHERE state = 'stored' AND settled_at < ?",
                (stored_before.timestamp(),),
            )

    def count(self, state: State, but_for: str = "") -> int:
        statement = (
            "SELECT count(*) FROM entries "
            "WHERE state = ? AND id NOT IN (SELECT id FROM entries WHERE key = ?)"
        )
        return int(self._rows(statement, state, but_for)[0][0])

    def find(self, key: str) -> Entry | None:
        return next(iter(self._entries("key = ?", key)), None)

    def oldest(self, state: State, limit: int = 1) -> list[Entry]:
        return self._entries("state = ? ORDER BY id LIMIT ?", state, limit)

    def newest(self, kind: Kind, limit: int = -1) -> list[Entry]:
        return self._entries("kind = ? ORDER BY id DESC LIMIT ?", kind, limit)

    def clock_setting(self) -> tuple[float, float]:
        """The server's clock minus ours, and the server's time when that was last saved."""
        rows = self._rows("SELECT offset_s, set_at FROM clock")
        return rows[0] if rows else (0.0, 0.0)

    def set_clock(self, offset_s: float, at: float, correct: Callable[[float], float]) -> None:
        """Save the setting, and correct the times taken without it, in one step."""
        with self._writing() as db:
            guessed = db.execute(
                "SELECT taken_at, id FROM entries WHERE state = 'waiting' AND NOT time_trusted"
            ).fetchall()
            db.executemany(
                "UPDATE entries SET taken_at = ?, time_trusted = 1 WHERE id = ?",
                [(correct(taken_at), entry_id) for taken_at, entry_id in guessed],
            )
            db.execute("REPLACE INTO clock VALUES (1, ?, ?)", (offset_s, at))

    def _prepare(self) -> None:
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise BadInput(
                f"The spool {self.folder} was made by a newer paintqc (format {version}; this one "
                f"reads up to {FORMAT_VERSION}). It was left untouched: run the newer release."
            )
        # A journal that stays on the disk needs no new space for each commit.
        self._db.executescript("PRAGMA journal_mode = PERSIST; PRAGMA synchronous = EXTRA;")
        if version == 0:
            self._db.executescript(_CREATE)

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._turn, self._db:
                yield self._db
        except sqlite3.OperationalError as error:
            self._write_fault = str(SpoolUnwritable(error))
            raise SpoolUnwritable(error) from error
        self._write_fault = None

    def _rows(self, statement: str, *values: object) -> list[Any]:
        with self._turn:
            return self._db.execute(statement, values).fetchall()

    def _entries(self, condition: str, *values: object) -> list[Entry]:
        columns = "key, kind, state, taken_at, summary, seal, outcome"
        rows = self._rows(f"SELECT {columns} FROM entries WHERE {condition}", *values)
        return [
            Entry(
                key,
                Kind(kind),
                State(state),
                datetime.fromtimestamp(taken_at, UTC),
                *(json.loads(document or "null") for document in documents),
            )
            for key, kind, state, taken_at, *documents in rows
        ]
