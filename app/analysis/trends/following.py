"""Work that follows an append-only table by a stored cursor, off the recording path.

A step is worked out on a reading connection, then written together with the new cursor unless
another server moved the cursor meanwhile. So each row is handled once, and the writer is held
only for the writing.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any

from sqlalchemy import Connection, Select, bindparam, select

from app.analysis.trends.tables import follower_cursors
from app.core.settings import Settings
from app.foundation.api.repeating import repeating
from app.foundation.database.database import Database

STEP_ROWS = 1000
POLL_S = 2.0
_POSITION = select(follower_cursors.c.position).where(
    follower_cursors.c.follower == bindparam("name")
)

Write = Callable[[Connection], None]


@dataclass(frozen=True)
class Follower:
    name: str
    # Gives the followed table's highest position, or null.
    head: Select[Any]
    # From a connection, the last position handled and the last one to handle.
    plan: Callable[[Connection, int, int], Write]

    def position(self, connection: Connection) -> int:
        return connection.scalar(_POSITION, {"name": self.name}) or 0

    def catch_up(self, database: Database) -> None:
        """Handle all that is committed now, beside any running worker."""
        with database.read() as connection:
            goal = self._last(connection)
        while self.step(database, goal):
            pass

    def worker(self, database: Database, _settings: Settings) -> AbstractContextManager[None]:
        return repeating(self.name, partial(self.step, database), POLL_S)

    def _last(self, connection: Connection) -> int:
        return int(connection.scalar(self.head) or 0)

    def step(self, database: Database, goal: int | None = None) -> bool:
        """Return whether more is waiting."""
        with database.read() as connection:
            start = self.position(connection)
            if goal is None:
                goal = self._last(connection)
            if start >= goal:
                return False
            end = min(goal, start + STEP_ROWS)
            write = self.plan(connection, start, end)
        with database.write() as connection:
            if (position := self.position(connection)) != start:
                return position < goal
            write(connection)
            own = follower_cursors.c.follower == self.name
            move = follower_cursors.update().where(own) if start else follower_cursors.insert()
            connection.execute(move.values(follower=self.name, position=end))
        return end < goal
