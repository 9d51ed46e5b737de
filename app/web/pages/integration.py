"""Each channel's health, and for an admin its settings."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Query, Request, Response
from sqlalchemy import Connection

from app.core.schema import Name
from app.exchange.dfq.query import DfqQuery
from app.foundation.access.roles import Caller, Role
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.routing import API_PREFIX
from app.foundation.database.database import Database
from app.foundation.events.log import events_between, last_position
from app.mes.channels.health import health_of_all
from app.mes.channels.store import Replay
from app.mes.feed.cloud_events import EVENT_TYPES
from app.mes.mqtt.cursor import forget_mqtt, replay_mqtt
from app.mes.mqtt.settings import MqttSettings
from app.mes.mqtt.topics import Topics
from app.mes.opcua.cursor import forget_opcua
from app.mes.opcua.settings import OpcUaSettings
from app.mes.webhooks import store
from app.mes.webhooks.allow_list import read_allow_list, replace_allow_list
from app.mes.webhooks.schemas import (
    AllowList,
    NewWebhook,
    Rotation,
    WebhookChange,
    WebhookWithSecret,
)
from app.web.editing import unless_changed
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import Admin, Supervisor
from app.web.lookup import master_codes
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()

_HOME = "/integration"
_WEBHOOKS = f"{_HOME}/webhooks"
_LATEST_EVENTS = 5
_WEBHOOK_CHANGES = ("webhook.created", "webhook.changed")


def _overview(request: Request, database: Database, caller: Caller, **posted: Form) -> Response:
    mqtt = MqttSettings()
    with database.read() as connection:
        end = last_position(connection)
        hosts = read_allow_list(connection).hosts if caller.role is Role.ADMIN else []
        values: dict[str, Any] = {
            "channels": health_of_all(connection),
            "latest": events_between(connection, end - _LATEST_EVENTS, end, _LATEST_EVENTS)[::-1],
            "masters": master_codes(connection),
        }
    blank = {"hosts": Form({"hosts": "\n".join(hosts)}), "new": Form(), "replay": Form()}
    return render(
        request,
        "integration.html",
        form=next(iter(posted.values()), Form()),
        forms=blank | posted,
        end=end,
        hosts=hosts,
        broker=mqtt.broker(),
        topics=Topics(mqtt.mqtt_topic_prefix, request.app.state.settings.site),
        opcua=OpcUaSettings(),
        event_types=EVENT_TYPES,
        **values,
    )


def _webhook_page(request: Request, database: Database, name: str, **posted: Form) -> Response:
    with database.read() as connection:
        webhook, end = store.get_webhook(connection, name), last_position(connection)
    blank = {"change": Form({"url": webhook.url}), "replay": Form(), "rotate": Form()}
    return render(
        request,
        "integration_webhook.html",
        form=next(iter(posted.values()), Form()),
        forms=blank | posted,
        webhook=webhook,
        chosen_types=posted["change"].texts("types") if "change" in posted else webhook.types,
        end=end,
        event_types=EVENT_TYPES,
    )


def _secret_page(request: Request, webhook: WebhookWithSecret) -> Response:
    # Not by a redirect, whose notice would put the secret in a cookie.
    return render(request, "integration_secret.html", webhook=webhook)


def _written(database: Database, form: Form, change: Callable[[Connection], object]) -> bool:
    with form.catching(), database.write() as connection:
        change(connection)
    return form.error is None


@router.get(_HOME)
def integration_page(request: Request, caller: Supervisor, database: TheDatabase) -> Response:
    return _overview(request, database, caller)


@router.get(f"{_HOME}/dfq")
def download_dfq(
    request: Request,
    query: Annotated[DfqQuery, Query()],
    _caller: Supervisor,
    settings: TheSettings,
) -> Response:
    """The form's empty fields are dropped on the way, and a bad period gets a page."""
    query.as_filter(settings.time_zone)
    parameters = query.model_dump(mode="json", exclude_none=True)
    return redirect(request, url(f"{API_PREFIX}/exports/dfq", **parameters))


@router.post(f"{_HOME}/hosts")
def save_hosts(request: Request, form: Posted, caller: Admin, database: TheDatabase) -> Response:
    def save(connection: Connection) -> None:
        replace_allow_list(connection, AllowList(hosts=form.text("hosts").split()), caller.name)

    with unless_changed(request, "allow-list", "webhook-hosts.changed"):
        is_saved = _written(database, form, save)
    if is_saved:
        return redirect(request, _HOME, "The allow-list is saved.")
    return _overview(request, database, caller, hosts=form)


@router.post(f"{_HOME}/mqtt/replay")
def publish_again(request: Request, form: Posted, caller: Admin, database: TheDatabase) -> Response:
    if _written(database, form, lambda c: replay_mqtt(c, form.parse(Replay).after, caller.name)):
        return redirect(request, _HOME, "MQTT goes on from that position.")
    return _overview(request, database, caller, replay=form)


@router.post(f"{_HOME}/mqtt/forget")
def drop_mqtt_cursor(request: Request, caller: Admin, database: TheDatabase) -> Response:
    with database.write() as connection:
        forget_mqtt(connection, caller.name)
    return redirect(request, _HOME, "MQTT's position is forgotten.")


@router.post(f"{_HOME}/opcua/forget")
def drop_opcua_channel(request: Request, caller: Admin, database: TheDatabase) -> Response:
    with database.write() as connection:
        forget_opcua(connection, caller.name)
    return redirect(request, _HOME, "OPC UA is off the list.")


@router.post(_WEBHOOKS)
def add_webhook(request: Request, form: Posted, caller: Admin, database: TheDatabase) -> Response:
    with form.catching():
        new = form.parse(NewWebhook, types=form.texts("types"))
        with database.write() as connection:
            webhook = store.create_webhook(connection, new, caller.name)
        return _secret_page(request, webhook)
    return _overview(request, database, caller, new=form)


@router.get(_WEBHOOKS + "/{name}")
def webhook_page(request: Request, name: Name, _caller: Admin, database: TheDatabase) -> Response:
    return _webhook_page(request, database, name)


@router.post(_WEBHOOKS + "/{name}")
def save_webhook(
    request: Request, name: Name, form: Posted, caller: Admin, database: TheDatabase
) -> Response:
    def save(connection: Connection) -> None:
        given: dict[str, object] = {"types": form.texts("types")}
        # As shown, the URL may lack its query.
        if form.text("url") == store.get_webhook(connection, name).url:
            given["url"] = None
        if form.text("no_authorization"):
            given["authorization"] = ""
        store.change_webhook(connection, name, form.parse(WebhookChange, **given), caller.name)

    with unless_changed(request, name, *_WEBHOOK_CHANGES):
        is_saved = _written(database, form, save)
    if is_saved:
        return redirect(request, url(_WEBHOOKS, name), "The webhook is saved.")
    return _webhook_page(request, database, name, change=form)


@router.post(_WEBHOOKS + "/{name}/run")
def pause_resume_or_retry(
    request: Request, name: Name, form: Posted, caller: Admin, database: TheDatabase
) -> Response:
    change = WebhookChange(paused={"true": True, "false": False}.get(form.text("paused")))
    with database.write() as connection:
        webhook = store.change_webhook(connection, name, change, caller.name)
    notice = "Paused. Events wait in the log." if webhook.paused else "Delivery goes on now."
    return redirect(request, url(_WEBHOOKS, name), notice)


@router.post(_WEBHOOKS + "/{name}/replay")
def deliver_again(
    request: Request, name: Name, form: Posted, caller: Admin, database: TheDatabase
) -> Response:
    def replay(connection: Connection) -> None:
        store.replay_webhook(connection, name, form.parse(Replay).after, caller.name)

    if _written(database, form, replay):
        return redirect(request, url(_WEBHOOKS, name), "Delivery goes on from that position.")
    return _webhook_page(request, database, name, replay=form)


@router.post(_WEBHOOKS + "/{name}/rotate")
def rotate(
    request: Request, name: Name, form: Posted, caller: Admin, database: TheDatabase
) -> Response:
    with form.catching():
        with unless_changed(request, name, "webhook.rotated"), database.write() as connection:
            webhook = store.rotate_secret(connection, name, form.parse(Rotation), caller.name)
        return _secret_page(request, webhook)
    return _webhook_page(request, database, name, rotate=form)


@router.post(_WEBHOOKS + "/{name}/delete")
def remove_webhook(request: Request, name: Name, caller: Admin, database: TheDatabase) -> Response:
    with unless_changed(request, name, *_WEBHOOK_CHANGES), database.write() as connection:
        store.delete_webhook(connection, name, caller.name)
    return redirect(request, _HOME, "The webhook is removed.")
