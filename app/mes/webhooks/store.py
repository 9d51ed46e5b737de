"""Registering and changing webhooks. No secret enters the audit trail."""

from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, RowMapping, bindparam, select

from app.core.errors import BadInput, Conflict, NotFound
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.mes.channels import store as channels
from app.mes.channels.dispatcher import MOST_CHANNELS
from app.mes.channels.health import health_of
from app.mes.channels.store import Channel, Transport
from app.mes.feed.cloud_events import TYPE_PREFIX, kinds_of
from app.mes.webhooks.addresses import without_query
from app.mes.webhooks.allow_list import why_not_allowed
from app.mes.webhooks.schemas import NewWebhook, Rotation, Webhook, WebhookChange, WebhookWithSecret
from app.mes.webhooks.sealing import Keys
from app.mes.webhooks.signing import new_secret
from app.mes.webhooks.tables import webhooks

_WEBHOOK = Transport.WEBHOOK
_BY_NAME = select(webhooks).filter_by(name=bindparam("name"))
_AUDITED = {"url", "types", "paused", "has_authorization"}


def find_rows(connection: Connection, name: str) -> tuple[RowMapping, Channel] | None:
    row = connection.execute(_BY_NAME, {"name": name}).mappings().first()
    channel = channels.find_channel(connection, _WEBHOOK, name)
    return (row, channel) if row and channel else None


def _rows(connection: Connection, name: str) -> tuple[RowMapping, Channel]:
    if found := find_rows(connection, name):
        return found
    raise NotFound(f"There is no webhook called '{name}'.")


def old_secret_signs(row: RowMapping) -> bool:
    return row["old_secret"] is not None and utc_now() < row["old_secret_until"]


def in_force(row: RowMapping) -> dict[str, Any]:
    """Without an old secret that signs no longer."""
    return dict(row) | ({} if old_secret_signs(row) else {"old_secret": None})


def _shown(connection: Connection, row: RowMapping, channel: Channel) -> Webhook:
    return Webhook(
        name=row["name"],
        url=without_query(row["url"]),
        types=[TYPE_PREFIX + kind for kind in channel.kinds],
        paused=channel.paused,
        has_authorization=row["authorization"] is not None,
        old_secret_until=row["old_secret_until"] if old_secret_signs(row) else None,
        created_at=row["created_at"],
        created_by=row["created_by"],
        health=health_of(connection, channel),
    )


def get_webhook(connection: Connection, name: str) -> Webhook:
    return _shown(connection, *_rows(connection, name))


def list_webhooks(connection: Connection) -> list[Webhook]:
    found = (find_rows(connection, c.name) for c in channels.list_channels(connection, _WEBHOOK))
    return [_shown(connection, *rows) for rows in found if rows]


def _require_allowed(connection: Connection, url: str) -> None:
    if reason := why_not_allowed(connection, url):
        raise BadInput.at("url", f"{reason}; an admin must add it first")


def create_webhook(connection: Connection, new: NewWebhook, actor: str) -> WebhookWithSecret:
    if find_rows(connection, new.name):
        raise Conflict(f"A webhook called '{new.name}' exists already.")
    if len(channels.list_channels(connection, _WEBHOOK)) >= MOST_CHANNELS:
        raise Conflict(f"There are {MOST_CHANNELS} webhooks already. Further readers can use MQTT.")
    _require_allowed(connection, new.url)
    kinds, secret = kinds_of(new.types), new_secret()
    channels.add_channel(
        connection, _WEBHOOK, new.name, after=new.after, kinds=kinds, paused=new.paused
    )
    row = {"name": new.name, "url": new.url, "authorization": new.authorization or None}
    row = Keys.configured().seal_row({**row, "secret": secret})
    connection.execute(webhooks.insert(), {**row, "created_at": utc_now(), "created_by": actor})
    webhook = get_webhook(connection, new.name)
    detail = webhook.model_dump(include=_AUDITED) | {"after": webhook.health.position}
    record_change(connection, actor, "webhook.created", new.name, detail)
    return WebhookWithSecret(**dict(webhook), secret=secret)


def change_webhook(connection: Connection, name: str, change: WebhookChange, actor: str) -> Webhook:
    row, channel = _rows(connection, name)
    if change.url:
        if change.url.endswith("?%E2%80%A6"):
            raise BadInput.at("url", "its query is hidden here; give the whole URL")
        _require_allowed(connection, change.url)
    authorization = row["authorization"] if change.authorization is None else change.authorization
    _update(connection, name, url=change.url or row["url"], authorization=authorization or None)
    channels.change_channel(
        connection,
        _WEBHOOK,
        name,
        kinds=channel.kinds if change.types is None else kinds_of(change.types),
        paused=channel.paused if change.paused is None else change.paused,
    )
    webhook = get_webhook(connection, name)
    if changed := [field for field, value in change if value is not None]:
        detail = webhook.model_dump(include=_AUDITED) | {"changed": changed}
        record_change(connection, actor, "webhook.changed", name, detail)
    return webhook


def rotate_secret(
    connection: Connection, name: str, rotation: Rotation, actor: str
) -> WebhookWithSecret:
    row, _ = _rows(connection, name)
    secret = new_secret()
    old = row["secret"] if rotation.overlap_s and Keys.configured().opens(row["secret"]) else None
    until = utc_now() + timedelta(seconds=rotation.overlap_s) if old else None
    _update(connection, name, secret=secret, old_secret=old, old_secret_until=until)
    record_change(connection, actor, "webhook.rotated", name, rotation.model_dump())
    return WebhookWithSecret(**dict(get_webhook(connection, name)), secret=secret)


def replay_webhook(connection: Connection, name: str, after: int, actor: str) -> Webhook:
    channels.replay_channel(connection, _rows(connection, name)[1], after, actor)
    return get_webhook(connection, name)


def delete_webhook(connection: Connection, name: str, actor: str) -> None:
    webhook = get_webhook(connection, name)
    connection.execute(webhooks.delete().where(webhooks.c.name == name))
    channels.remove_channel(connection, _WEBHOOK, name)
    detail = {"url": webhook.url, "undelivered": webhook.health.backlog}
    record_change(connection, actor, "webhook.deleted", name, detail)


def _update(connection: Connection, name: str, **values: object) -> None:
    sealed = Keys.configured().seal_row(values)
    connection.execute(webhooks.update().where(webhooks.c.name == name).values(sealed))
