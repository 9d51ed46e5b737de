"""What the station has taken and the server may not yet have: one SQLite file."""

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
from app.station.spool_format import FORMAT_VERSION as FORMAT_VERSION
from app.station.spool_format import prepare

# Uploading writes too, so new readings stop while there is still room for that.
RESERVE_BYTES = 4 * 2**20

_OWN_VERDICT = (
    "coalesce(json_extract(summary, '$.verdict'), "
    "json_extract(summary, '$.provisional_verdict.verdict'))"
)

Json = dict[str, Any]


class Kind(StrEnum):
    INSPECTION = "inspection"
    CALIBRATION = "calibration"
    LATE_VERDICT = "late-verdict"
    GAUGE_READING = "gauge-reading"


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
    # `taken_at` is by the server's clock.
    time_known: bool = True

    @property
    def verdict(self) -> str | None:
        """The server's once it has one, and until then the station's, if it could judge."""
        if self.state is State.STORED and self.outcome:
            return self.outcome.get("verdict")
        told = self.summary.get("provisional_verdict", {})
        verdict: str | None = self.summary.get("verdict") or told.get("verdict")
        return verdict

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
                prepare(self._db, folder)
                [[self._last_inherited]] = self.rows("SELECT coalesce(max(id), 0) FROM entries")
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
            return error.words
        return self._write_fault

    def add(self, drafts: Sequence[Draft], taken_at: datetime, time_trusted: bool) -> None:
        """All or none. A key that is already here is passed over."""
        self.check_room()
        stamp = (taken_at.timestamp(), time_trusted)
        rows = [(d.key, d.kind, *stamp, json.dumps(d.summary), json.dumps(d.body)) for d in drafts]
        with self.writing() as db:
            db.executemany(
                "INSERT INTO entries (key, kind, taken_at, time_trusted, summary, body) "
                "VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (key) DO NOTHING",
                rows,
            )

    def body(self, key: str) -> Json:
        body: Json = json.loads(self.rows("SELECT body FROM entries WHERE key = ?", key)[0][0])
        return body

    def seal(self, key: str, fields: Json) -> None:
        with self.writing() as db:
            db.execute("UPDATE entries SET seal = ? WHERE key = ?", (json.dumps(fields), key))

    def settle(self, key: str, state: State, outcome: Json, at: datetime) -> None:
        with self.writing() as db:
            db.execute(
                "UPDATE entries SET state = ?, outcome = ?, settled_at = ? WHERE key = ?",
                (state, json.dumps(outcome), at.timestamp(), key),
            )

    def move_refused(self, state: State, key: str | None = None) -> int:
        """Move one refused entry, or all of them, and return how many there were."""
        with self.writing() as db:
            return db.execute(
                "UPDATE entries SET state = ? WHERE state = 'refused' AND key = coalesce(?, key)",
                (state, key),
            ).rowcount

    def replace_refused(self, key: str, draft: Draft) -> bool:
        """The draft waits in its stead, with its time. Say whether there was such an entry."""
        with self.writing() as db:
            db.execute(
                "INSERT INTO entries (key, kind, summary, body, taken_at, time_trusted, "
                "time_doubtful) SELECT ?, kind, ?, ?, taken_at, time_trusted, time_doubtful "
                "FROM entries WHERE key = ? AND state = 'refused'",
                (draft.key, json.dumps(draft.summary), json.dumps(draft.body), key),
            )
            return bool(
                db.execute(
                    "UPDATE entries SET state = 'dismissed', outcome = json_set(outcome, "
                    "'$.corrected_as', ?) WHERE key = ? AND state = 'refused'",
                    (draft.key, key),
                ).rowcount
            )

    def send_again(self) -> int:
        """Make what the server once stored wait again. Its keys keep it from being doubled."""
        with self.writing() as db:
            return self.queue_again(db)

    @staticmethod
    def queue_again(db: sqlite3.Connection, after_entry: int = 0) -> int:
        """`send_again`, as part of a larger change. Stranded readings are named again too."""
        db.execute(
            "UPDATE stranded SET named = 0, delivered = 0 "
            "WHERE NOT delivered OR brought_by IN (SELECT key FROM entries)"
        )
        return db.execute(
            "UPDATE entries SET state = 'waiting', time_trusted = 1 "
            "WHERE state IN ('stored', 'waiting') AND json_extract(outcome, '$.id') IS NOT NULL "
            "AND kind != ? AND id > ?",
            (Kind.LATE_VERDICT, after_entry),
        ).rowcount

    def prune(self, stored_before: datetime) -> None:
        """Only what the server has stored is ever removed."""
        with self.writing() as db:
            db.execute(
                "DELETE FROM entries WHERE state = 'stored' AND settled_at < ? AND key NOT IN "
                "(SELECT brought_by FROM stranded WHERE NOT delivered AND brought_by IS NOT NULL)",
                (stored_before.timestamp(),),
            )
            db.execute(
                "DELETE FROM stranded WHERE named AND file IS NULL AND noted_at < ? "
                "AND (delivered OR brought_by IS NULL)",
                (stored_before.timestamp(),),
            )

    def count(self, state: State, but_for: str = "") -> int:
        statement = (
            "SELECT count(*) FROM entries "
            "WHERE state = ? AND id NOT IN (SELECT id FROM entries WHERE key = ?)"
        )
        return int(self.rows(statement, state, but_for)[0][0])

    def find(self, key: str) -> Entry | None:
        return next(iter(self._entries("key = ?", key)), None)

    def oldest(self, state: State, limit: int = 1) -> list[Entry]:
        return self._entries("state = ? ORDER BY id LIMIT ?", state, limit)

    def newest(self, kind: Kind, limit: int = -1) -> list[Entry]:
        return self._entries("kind = ? ORDER BY id DESC LIMIT ?", kind, limit)

    def of_part(self, part: str, limit: int) -> list[Entry]:
        """Newest first."""
        condition = "json_extract(summary, '$.part') = ? AND +kind = 'inspection'"
        return self._entries(f"{condition} ORDER BY id DESC LIMIT ?", part, limit)

    def unsent_without_pass(self, limit: int) -> list[Entry]:
        """Readings of parts that the server lacks, and that are not known to have passed."""
        return self._entries(
            "state IN ('waiting', 'refused') AND +kind = 'inspection' "
            "AND json_extract(summary, '$.part') IS NOT NULL "
            f"AND {_OWN_VERDICT} IS NOT 'pass' ORDER BY id DESC LIMIT ?",
            limit,
        )

    def last_added(self) -> list[Entry]:
        """The readings that came together last, such as those of one file."""
        newest = "FROM entries WHERE kind = 'inspection' {} ORDER BY id DESC LIMIT 1"
        other_time = f"AND taken_at != (SELECT taken_at {newest.format('')})"
        before = f"coalesce((SELECT id {newest.format(other_time)}), 0)"
        return self._entries(f"kind = 'inspection' AND id > {before} ORDER BY id")

    def clock_setting(self) -> tuple[float, float]:
        """The server's clock minus ours, and the server's time when that was last saved."""
        rows = self.rows("SELECT offset_s, set_at FROM clock")
        return rows[0] if rows else (0.0, 0.0)

    def set_clock(
        self, offset_s: float, at: float, correct: Callable[[float], float], was_wrong: bool = False
    ) -> None:
        """Save the setting, and correct the times taken without it, in one step.

        A time from before this start stays doubtful, unless the clock proves to have been right.
        """
        with self.writing() as db:
            guessed = db.execute(
                "SELECT taken_at, id FROM entries WHERE state = 'waiting' AND NOT time_trusted"
            ).fetchall()
            db.executemany(
                "UPDATE entries SET taken_at = ?, time_trusted = 1, time_doubtful = ? WHERE id = ?",
                [
                    (correct(taken_at), was_wrong and entry_id <= self._last_inherited, entry_id)
                    for taken_at, entry_id in guessed
                ],
            )
            db.execute("REPLACE INTO clock VALUES (1, ?, ?)", (offset_s, at))

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction."""
        try:
            with self._turn, self._db:
                yield self._db
        except sqlite3.OperationalError as error:
            self._write_fault = SpoolUnwritable(error).words
            raise SpoolUnwritable(error) from error
        self._write_fault = None

    def rows(self, statement: str, *values: object) -> list[Any]:
        with self._turn:
            return self._db.execute(statement, values).fetchall()

    def _entries(self, condition: str, *values: object) -> list[Entry]:
        columns = "key, kind, state, taken_at, summary, seal, outcome, "
        columns += "time_trusted AND NOT time_doubtful"
        rows = self.rows(f"SELECT {columns} FROM entries WHERE {condition}", *values)
        return [
            Entry(
                key,
                Kind(kind),
                State(state),
                datetime.fromtimestamp(taken_at, UTC),
                json.loads(summary),
                json.loads(seal or "null"),
                json.loads(outcome or "null"),
                bool(time_known),
            )
            for key, kind, state, taken_at, summary, seal, outcome, time_known in rows
        ]
