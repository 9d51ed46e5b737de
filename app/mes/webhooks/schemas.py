from datetime import datetime
from typing import Annotated

from pydantic import ConfigDict, Field, StringConstraints

from app.core.schema import Code, Model
from app.foundation.events.positions import Position
from app.mes.channels.health import ChannelHealth
from app.mes.feed.cloud_events import EventType
from app.mes.webhooks.addresses import HostEntry, ReceiverUrl

EXAMPLE_NAME = "mes"
_EXAMPLE_HOST = "mes.example"

Authorization = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=4000, pattern=r"^[ -~]*$")
]
_AUTHORIZATION = "An Authorization header for the receiver. It is never shown again."
_TYPES = "Only events of these types; empty for all."


class AllowList(Model):
    model_config = ConfigDict(json_schema_extra={"examples": [{"hosts": [_EXAMPLE_HOST]}]})

    hosts: list[HostEntry] = Field(max_length=200, description="HOST:PORT, or HOST for any port.")


class NewWebhook(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"name": EXAMPLE_NAME, "url": f"https://{_EXAMPLE_HOST}/paintqc", "paused": True}
            ]
        }
    )

    name: Code
    url: ReceiverUrl
    types: list[EventType] = Field([], description=_TYPES)
    authorization: Authorization | None = Field(None, description=_AUTHORIZATION, repr=False)
    after: Position | None = Field(None, description="Default: start with the next event.")
    paused: bool = False


class WebhookChange(Model):
    """What is left out stays as it is."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"types": ["paintqc.body.judged"]}]})

    url: ReceiverUrl | None = None
    types: list[EventType] | None = Field(None, description=_TYPES)
    authorization: Authorization | None = Field(
        None, description=f"{_AUTHORIZATION} An empty one removes it.", repr=False
    )
    paused: bool | None = None


class Rotation(Model):
    model_config = ConfigDict(json_schema_extra={"examples": [{"overlap_s": 86400}]})

    overlap_s: int = Field(
        86400, ge=0, le=30 * 86400, description="How long the old secret signs too. 0 if it leaked."
    )


class Webhook(Model):
    name: str
    url: str = Field(description="A query is left out, as it may hold a key.")
    types: list[str]
    paused: bool
    has_authorization: bool
    old_secret_until: datetime | None
    created_at: datetime
    created_by: str
    health: ChannelHealth


class WebhookWithSecret(Webhook):
    secret: str = Field(description="For checking signatures. It is never shown again.", repr=False)
