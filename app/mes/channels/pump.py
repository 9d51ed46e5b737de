"""Sends one channel's events in order, each only after the one before was acknowledged."""

import asyncio
import logging
import time
from dataclasses import replace

from sqlalchemy.exc import SQLAlchemyError

from app.core.errors import Unavailable
from app.core.schema import utc_now
from app.foundation.database.database import Database
from app.foundation.events.log import events_between, last_position
from app.foundation.events.watch import LogWatch
from app.mes.channels.backoff import wait_after
from app.mes.channels.lease import Lease
from app.mes.channels.link import Connect, Link, LinkLost, Message, NotDelivered, Superseded
from app.mes.channels.store import Channel, Progress, save_progress
from app.mes.feed.cloud_events import as_cloud_events

# Saving takes the writer that inspections need, so it is rare; a crash repeats what came since.
SAVE_EVERY_S = 2.0
_SAVE_SAME_ERROR_EVERY_S = 60.0
_BATCH = 50
log = logging.getLogger(__name__)


class Pump:
    def __init__(
        self, database: Database, site: str, channel: Channel, lease: Lease, watch: LogWatch
    ) -> None:
        self._database, self._site, self._channel = database, site, channel
        self._lease, self._watch = lease, watch
        self._progress = replace(channel.progress)
        self._saved = channel.progress
        self._saved_at = float("-inf")
        self._sent = self._furthest = channel.progress.position
        # A position that was acknowledged, and when.
        self._settling: tuple[int, float] | None = None
        self._failures = 0

    async def run(self, connect: Connect) -> None:
        """Deliver until cancelled or superseded."""
        try:
            while True:
                try:
                    async with connect(self._channel) as link:
                        await self._follow_log(link)
                except LinkLost as failure:
                    self._sent, self._settling = self._progress.position, None
                    await self._back_off(failure)
        except Superseded:
            return
        finally:
            await self._save()

    async def _follow_log(self, link: Link) -> None:
        while True:
            messages, end = await asyncio.to_thread(self._read)
            for message in messages:
                await self._deliver(link, message)
            if len(messages) == _BATCH:
                continue
            self._recovered()
            while not await self._watch.wait_beyond(end, SAVE_EVERY_S / 2):
                await link.check(round_trip=False)
                await self._checkpoint(link)

    def _read(self) -> tuple[list[Message], int]:
        with self._database.read() as connection:
            end = last_position(connection)
            logged = events_between(connection, self._sent, end, _BATCH, self._channel.kinds)
            events = as_cloud_events(connection, self._site, logged)
        return [
            Message(row.position, event.id, row.kind, row.station, event.model_dump_json().encode())
            for row, event in zip(logged, events, strict=True)
        ], end

    async def _deliver(self, link: Link, message: Message) -> None:
        while self._sent < message.position:
            if not self._lease.held:
                raise Superseded
            try:
                await link.send(message)
            except LinkLost:
                raise
            except NotDelivered as failure:
                await self._back_off(failure)
            else:
                self._sent = message.position
                # A repeat is no recovery: the message that broke the link is still to come.
                if self._sent > self._furthest:
                    self._furthest, self._progress.delivered_at = self._sent, utc_now()
                    self._recovered()
            await self._checkpoint(link)

    async def _checkpoint(self, link: Link) -> None:
        await self._settle(link)
        if time.monotonic() - self._saved_at >= SAVE_EVERY_S and self._has_news():
            await self._save()

    async def _settle(self, link: Link) -> None:
        """Move the cursor past what the other end can no longer lose."""
        if not link.settle_s:
            self._progress.position = self._sent
        elif self._settling and time.monotonic() - self._settling[1] >= link.settle_s:
            await link.check(round_trip=True)
            self._progress.position, self._settling = self._settling[0], None
        if self._settling is None and self._sent > self._progress.position:
            self._settling = self._sent, time.monotonic()

    def _has_news(self) -> bool:
        now, saved = self._progress, self._saved
        return (now.position, now.failing_since) != (saved.position, saved.failing_since)

    def _recovered(self) -> None:
        self._failures, self._progress.failing_since = 0, None

    async def _back_off(self, failure: NotDelivered) -> None:
        self._failures += 1
        progress = self._progress
        progress.last_error, progress.last_error_at = str(failure), utc_now()
        progress.failing_since = progress.failing_since or progress.last_error_at
        wait_s = wait_after(self._failures, failure.retry_after_s)
        is_new = self._has_news() or progress.last_error != self._saved.last_error
        gap_s = SAVE_EVERY_S if is_new else _SAVE_SAME_ERROR_EVERY_S
        if time.monotonic() + wait_s - self._saved_at >= gap_s:
            log.warning("%s %r: %s", self._channel.transport, self._channel.name, failure)
            await self._save()
        await asyncio.sleep(wait_s)

    async def _save(self) -> None:
        if self._progress == self._saved or not self._lease.held:
            return
        progress = replace(self._progress)
        try:
            await asyncio.to_thread(self._write, progress)
            self._saved = progress
        except (SQLAlchemyError, Unavailable, OSError) as error:
            # Delivery can go on: an unsaved position only means repeats after a restart.
            log.warning("A channel's position was not saved: %s", getattr(error, "orig", error))
        self._saved_at = time.monotonic()

    def _write(self, progress: Progress) -> None:
        with self._database.write() as connection:
            save_progress(connection, self._channel, progress)
