"""The hosts that the server may call. There are none until an admin names them."""

from sqlalchemy import Connection, select

from app.foundation.access.audit import record_change
from app.mes.channels.store import Transport, change_channel, list_channels
from app.mes.webhooks.addresses import entries_allowing
from app.mes.webhooks.schemas import AllowList
from app.mes.webhooks.tables import webhook_hosts

_HOSTS = select(webhook_hosts.c.host)


def read_allow_list(connection: Connection) -> AllowList:
    return AllowList(hosts=sorted(connection.scalars(_HOSTS)))


def replace_allow_list(connection: Connection, wanted: AllowList, actor: str) -> AllowList:
    before, after = set(read_allow_list(connection).hosts), set(wanted.hosts)
    if before != after:
        connection.execute(webhook_hosts.delete())
        for host in after:
            connection.execute(webhook_hosts.insert(), {"host": host})
        detail = {"added": sorted(after - before), "removed": sorted(before - after)}
        record_change(connection, actor, "webhook-hosts.changed", "allow-list", detail)
        for channel in list_channels(connection, Transport.WEBHOOK):
            if channel.progress.failing_since:
                change_channel(connection, channel.transport, channel.name)
    return read_allow_list(connection)


def why_not_allowed(connection: Connection, url: str) -> str | None:
    entries = entries_allowing(url)
    if set(entries) & set(connection.scalars(_HOSTS)):
        return None
    return f"{entries[0]} is not on the allow-list of webhook hosts"
