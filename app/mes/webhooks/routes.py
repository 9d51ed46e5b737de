from typing import Annotated

from fastapi import Path

from app.core.paging import Page
from app.core.schema import Name
from app.foundation.access.guard import Admin
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.mes.channels.store import Replay
from app.mes.webhooks import allow_list, store
from app.mes.webhooks.schemas import (
    EXAMPLE_NAME,
    AllowList,
    NewWebhook,
    Rotation,
    Webhook,
    WebhookChange,
    WebhookWithSecret,
)

router = api_router("Webhooks")

WebhookName = Annotated[Name, Path(examples=[EXAMPLE_NAME])]


@router.get("/webhook-hosts")
def get_webhook_hosts(_caller: Admin, database: TheDatabase) -> AllowList:
    """The allow-list: the only hosts that webhooks may call. It starts empty."""
    with database.read() as connection:
        return allow_list.read_allow_list(connection)


@router.put("/webhook-hosts")
def replace_webhook_hosts(hosts: AllowList, caller: Admin, database: TheDatabase) -> AllowList:
    """Replace the allow-list. A webhook whose host is taken off keeps its backlog, and fails."""
    with database.write() as connection:
        return allow_list.replace_allow_list(connection, hosts, caller.name)


@router.post("/webhooks", status_code=201)
def create_webhook(new: NewWebhook, caller: Admin, database: TheDatabase) -> WebhookWithSecret:
    """Register a receiver. Its signing secret is in this answer and nowhere else."""
    with database.write() as connection:
        return store.create_webhook(connection, new, caller.name)


@router.get("/webhooks")
def list_webhooks(_caller: Admin, database: TheDatabase) -> Page[Webhook]:
    """All webhooks with their health, on one page."""
    with database.read() as connection:
        return Page(items=store.list_webhooks(connection), next=None)


@router.get("/webhooks/{name}")
def get_webhook(name: WebhookName, _caller: Admin, database: TheDatabase) -> Webhook:
    """One webhook with its backlog and last error."""
    with database.read() as connection:
        return store.get_webhook(connection, name)


@router.patch("/webhooks/{name}")
def change_webhook(
    name: WebhookName, change: WebhookChange, caller: Admin, database: TheDatabase
) -> Webhook:
    """Change, pause or resume a webhook. Any change, even `{}`, makes it try again now."""
    with database.write() as connection:
        return store.change_webhook(connection, name, change, caller.name)


@router.post("/webhooks/{name}/rotate")
def rotate_webhook_secret(
    name: WebhookName, rotation: Rotation, caller: Admin, database: TheDatabase
) -> WebhookWithSecret:
    """Issue a new secret. Deliveries carry both signatures while the two overlap."""
    with database.write() as connection:
        return store.rotate_secret(connection, name, rotation, caller.name)


@router.post("/webhooks/{name}/replay")
def replay_webhook(
    name: WebhookName, replay: Replay, caller: Admin, database: TheDatabase
) -> Webhook:
    """Deliver from another position: an earlier one repeats events, a later one skips them."""
    with database.write() as connection:
        return store.replay_webhook(connection, name, replay.after, caller.name)


@router.delete("/webhooks/{name}", status_code=204)
def delete_webhook(name: WebhookName, caller: Admin, database: TheDatabase) -> None:
    """Remove a webhook. Its events stay in the log."""
    with database.write() as connection:
        store.delete_webhook(connection, name, caller.name)
