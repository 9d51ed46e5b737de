"""Keeps a pump running for each of a transport's channels, while this server has the lease."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from sqlalchemy.exc import SQLAlchemyError

from app.core.settings import EnvironmentSettings, Settings
from app.foundation.database.database import Database
from app.foundation.events.watch import LogWatch, is_set_within
from app.mes.channels.lease import lease_on
from app.mes.channels.link import Connect
from app.mes.channels.pump import Pump
from app.mes.channels.store import Channel, Transport, find_channel, list_channels

TICK_S = 1.0
MOST_CHANNELS = 50
_STOP_WAIT_S = 10
log = logging.getLogger(__name__)


class DeliverySettings(EnvironmentSettings):
    # False on a copy of the plant's database, which must not talk to the plant's MES.
    deliver_events: bool = True


@contextmanager
def delivering(
    database: Database, settings: Settings, transport: Transport, connect: Connect
) -> Iterator[None]:
    """Deliver for the length of the block, on an event loop that serves no requests."""
    if not DeliverySettings().deliver_events:
        yield
        return
    dispatcher = _Dispatcher(database, settings.site, transport, connect)
    loop, stop, stopped = asyncio.new_event_loop(), asyncio.Event(), threading.Event()
    # A thread for each channel, so that one name look-up that hangs delays no other.
    loop.set_default_executor(ThreadPoolExecutor(2 * MOST_CHANNELS, f"{transport}-io"))

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            try:
                runner.run(dispatcher.run(stop))
            finally:
                stopped.set()

    threading.Thread(target=run, name=f"{transport}-delivery", daemon=True).start()
    try:
        yield
    finally:
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(stop.set)
        stopped.wait(_STOP_WAIT_S)


class _Dispatcher:
    def __init__(
        self, database: Database, site: str, transport: Transport, connect: Connect
    ) -> None:
        self._database, self._site = database, site
        self._transport, self._connect = transport, connect
        self._lease = lease_on(database, transport)
        self._watch = LogWatch(database)
        self._pumps: dict[tuple[object, ...], asyncio.Task[None]] = {}
        self._last_complaint = ""

    async def run(self, stop: asyncio.Event) -> None:
        try:
            while not stop.is_set():
                try:
                    wanted = await asyncio.to_thread(self._channels_to_serve)
                except Exception as error:
                    self._complain(error)
                    wanted = []
                await self._run_only(wanted)
                if not wanted:
                    await asyncio.to_thread(self._lease.release)
                await is_set_within(stop, TICK_S)
        finally:
            await self._run_only([])
            await asyncio.to_thread(self._lease.release)

    def _channels_to_serve(self) -> list[Channel]:
        with self._database.read() as connection:
            active = [c for c in list_channels(connection, self._transport) if not c.paused]
        return active if active and self._lease.keep() else []

    async def _run_only(self, channels: list[Channel]) -> None:
        wanted = {(c.name, c.cursor_id, c.revision): c for c in channels}
        over = [key for key, task in self._pumps.items() if task.done() or key not in wanted]
        for key in over:
            self._pumps[key].cancel()
        await asyncio.gather(*(self._pumps.pop(key) for key in over), return_exceptions=True)
        for key in wanted.keys() - self._pumps.keys():
            self._pumps[key] = asyncio.create_task(self._pump(wanted[key].name))

    async def _pump(self, name: str) -> None:
        try:
            # Read afresh: the pump before this one saved its position as it stopped.
            channel = await asyncio.to_thread(self._find, name)
            if channel and not channel.paused:
                pump = Pump(self._database, self._site, channel, self._lease, self._watch)
                await pump.run(self._connect)
        except Exception as error:
            self._complain(error)

    def _find(self, name: str) -> Channel | None:
        with self._database.read() as connection:
            return find_channel(connection, self._transport, name)

    def _complain(self, error: Exception) -> None:
        """Once for each fault, though it is met again at every tick."""
        complaint = str(getattr(error, "orig", error))
        if complaint != self._last_complaint:
            trace = None if isinstance(error, SQLAlchemyError) else error
            log.error("%s delivery is held up: %s", self._transport, complaint, exc_info=trace)
        self._last_complaint = complaint
