"""Waiting for new events without holding a thread or a connection."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy.exc import SQLAlchemyError

from app.foundation.database.callers import caller_has_gone
from app.foundation.database.database import Database
from app.foundation.events.log import last_position

# This process's commits are noticed at once; this is how soon another's are.
POLL_S = 0.2


class LogWatch:
    """One poller serves all the waiters of an event loop, and runs only while there are any."""

    def __init__(self, database: Database, give_up: Callable[[], bool] = lambda: False) -> None:
        self._database = database
        self._give_up = give_up
        self._waiters: dict[asyncio.Event, int] = {}
        self._poller: asyncio.Task[None] | None = None
        self._end = 0

    async def wait_beyond(self, position: int, timeout_s: float) -> bool:
        """False on a timeout. True says "read again": there is news, or the database failed."""
        if self._poller is None or self._poller.done():
            self._end = 0
            self._poller = asyncio.create_task(self._poll())
        if self._end > position:
            return True
        woken = asyncio.Event()
        self._waiters[woken] = position
        try:
            return await is_set_within(woken, timeout_s)
        finally:
            del self._waiters[woken]

    async def _poll(self) -> None:
        # This task began in one caller's request, but works for them all.
        caller_has_gone.set(None)
        loop, committed = asyncio.get_running_loop(), asyncio.Event()

        def nudge() -> None:
            with suppress(RuntimeError):  # The loop has just closed.
                loop.call_soon_threadsafe(committed.set)

        with self._database.calling_after_commits(nudge):
            while self._waiters:
                committed.clear()
                end = await asyncio.to_thread(self._read_end)
                self._end = end or 0
                for woken, position in self._waiters.items():
                    if end is None or end > position or self._give_up():
                        woken.set()
                await is_set_within(committed, POLL_S)

    def _read_end(self) -> int | None:
        try:
            with self._database.read() as connection:
                return last_position(connection)
        except SQLAlchemyError:
            return None


async def is_set_within(flag: asyncio.Event, timeout_s: float) -> bool:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await flag.wait()
    return flag.is_set()
