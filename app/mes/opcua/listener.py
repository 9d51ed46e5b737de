"""Serving OPC UA from one process of each server.

Subscriptions live in the process that a client is connected to, so there is no lease: each
listener follows the log for its own subscribers. Among a server's workers, the port decides.
"""

import asyncio
import logging
import os
import socket
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from app.core.errors import BadInput, Unauthenticated
from app.core.settings import Settings
from app.foundation.access.guard import identify_tokens
from app.foundation.api.serving import listen
from app.foundation.database.database import Database
from app.foundation.events.watch import LogWatch
from app.foundation.opcua.endpoint import Endpoint, access_for, endpoint_url, in_background
from app.foundation.opcua.sessions import Access
from app.mes.channels.pump import Pump
from app.mes.channels.store import Channel, Progress
from app.mes.opcua.address_space import declare
from app.mes.opcua.cursor import channel_at_end, opcua_channel
from app.mes.opcua.link import Subscribers
from app.mes.opcua.structures import RESULT_NAMESPACE

RETRY_S = 1.0
log = logging.getLogger(__name__)


class _Unshared:
    """Stands in for the lease that a pump asks for."""

    held = True

    def keep(self) -> bool:
        return True

    def release(self) -> None:
        pass


def listening(
    database: Database, settings: Settings, host: str, port: int, certificates: Path
) -> AbstractContextManager[object]:
    def admits(token: str) -> bool:
        """Any role, as every role may read the same over HTTP."""
        return not isinstance(identify_tokens(database, settings, [token])[0], Unauthenticated)

    access = access_for("server", host, certificates, admits)
    # Shown from now on, so that a port that never comes free shows as a stalled channel.
    with database.write() as connection:
        opcua_channel(connection)
    return in_background(_keep_serving(database, settings.site, access, host, port))


async def _keep_serving(
    database: Database, site: str, access: Access, host: str, port: int
) -> None:
    while True:
        try:
            with await _port_when_free(host, port) as listener:
                await _serve(database, site, access, listener)
        except Exception:
            log.exception("OPC UA stopped, and starts again.")
            await asyncio.sleep(RETRY_S)


async def _port_when_free(host: str, port: int) -> socket.socket:
    while True:
        with suppress(BadInput):
            return listen(host, port)
        await asyncio.sleep(RETRY_S)


async def _serve(database: Database, site: str, access: Access, listener: socket.socket) -> None:
    endpoint = Endpoint(f"paintqc {site}", access)
    await endpoint.prepare(RESULT_NAMESPACE)
    declare(endpoint, database)
    channel = await asyncio.to_thread(_channel, database)
    subscribers, complaint = Subscribers(endpoint, channel.progress.position), ""
    async with endpoint.serving(listener):
        log.info("OPC UA is served at %s by process %d", endpoint_url(listener), os.getpid())
        while True:
            channel = replace(channel, progress=Progress(subscribers.position))
            pump = Pump(database, site, channel, _Unshared(), LogWatch(database))
            try:
                await pump.run(lambda _channel: nullcontext(subscribers))
            except Exception as error:  # Clients stay connected while the database is away.
                if complaint != (complaint := str(getattr(error, "orig", error))):
                    log.error("OPC UA events are held up: %s", complaint)
            await asyncio.sleep(RETRY_S)


def _channel(database: Database) -> Channel:
    with database.write() as connection:
        return channel_at_end(connection)
