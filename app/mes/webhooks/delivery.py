import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AbstractContextManager, asynccontextmanager
from functools import cache, partial
from typing import Any

import httpx
from pydantic import Field, FilePath

from app.core.settings import EnvironmentSettings, Settings
from app.core.tls import client_context
from app.core.version import SOFTWARE_VERSION
from app.foundation.database.database import Database
from app.mes.channels.dispatcher import delivering
from app.mes.channels.link import Link, Message, NotDelivered, Superseded
from app.mes.channels.store import Channel, Transport
from app.mes.feed.cloud_events import MEDIA_TYPE
from app.mes.webhooks.addresses import without_query
from app.mes.webhooks.allow_list import why_not_allowed
from app.mes.webhooks.posting import Gone, post
from app.mes.webhooks.schemas import WebhookChange
from app.mes.webhooks.sealing import Keys, Sealed
from app.mes.webhooks.signing import signed_headers
from app.mes.webhooks.store import change_webhook, find_rows, in_force

# Shorter than common servers' 5 s, so that we do not write to a connection that is closing.
_LIMITS = httpx.Limits(keepalive_expiry=2)


class WebhookSettings(EnvironmentSettings):
    webhook_timeout_s: float = Field(15, gt=0, le=300)
    webhook_ca_file: FilePath | None = None


def delivering_webhooks(database: Database, settings: Settings) -> AbstractContextManager[None]:
    own, keys = WebhookSettings(), Keys.configured()
    tls = cache(partial(client_context, own.webhook_ca_file))
    if own.webhook_ca_file:
        tls()  # A bad file stops the start, where someone is watching.

    @asynccontextmanager
    async def connect(channel: Channel) -> AsyncIterator[Link]:
        async with httpx.AsyncHTTPTransport(tls(), trust_env=False, limits=_LIMITS) as transport:
            yield _WebhookLink(database, channel, transport, own.webhook_timeout_s, keys)

    return delivering(database, settings, Transport.WEBHOOK, connect)


class _WebhookLink:
    settle_s = 0.0

    def __init__(
        self,
        database: Database,
        channel: Channel,
        transport: httpx.AsyncHTTPTransport,
        timeout_s: float,
        keys: Keys,
    ) -> None:
        self._database, self._channel, self._keys = database, channel, keys
        self._transport, self._timeout_s = transport, timeout_s

    async def send(self, message: Message) -> None:
        webhook = await asyncio.to_thread(self._cleared_webhook)
        headers = _headers(webhook, message)
        try:
            await post(self._transport, webhook["url"], headers, message.body, self._timeout_s)
        except Gone:
            await asyncio.to_thread(self._pause)
            raise

    async def check(self, *, round_trip: bool) -> None:
        """A 2xx is final, so there is no connection to lose."""

    def _cleared_webhook(self) -> dict[str, Any]:
        """Read for each attempt, so that an admin's change holds from the next request on."""
        with self._database.read() as connection:
            found = find_rows(connection, self._channel.name)
            if found is None or not self._is_current(found[1]):
                raise Superseded
            if reason := why_not_allowed(connection, without_query(found[0]["url"])):
                raise NotDelivered(f"{reason}.")
        try:
            return self._keys.open_row(in_force(found[0]))
        except Sealed as error:
            raise NotDelivered(str(error)) from None

    def _is_current(self, stored: Channel) -> bool:
        ours = self._channel
        return (stored.cursor_id, stored.revision) == (ours.cursor_id, ours.revision)

    def _pause(self) -> None:
        with self._database.write() as connection:
            found = find_rows(connection, self._channel.name)
            if found and self._is_current(found[1]):
                pause = WebhookChange(paused=True)
                change_webhook(connection, self._channel.name, pause, "the receiver (410 Gone)")


def _headers(webhook: dict[str, Any], message: Message) -> dict[str, str]:
    secrets = filter(None, (webhook["secret"], webhook["old_secret"]))
    headers = signed_headers(secrets, message.id, int(time.time()), message.body)
    if webhook["authorization"]:
        headers["authorization"] = webhook["authorization"]
    return headers | {"content-type": MEDIA_TYPE, "user-agent": f"paintqc/{SOFTWARE_VERSION}"}
