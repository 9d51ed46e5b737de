"""The event log's events, raised for whoever is subscribed."""

import asyncio
import json
from typing import Any
from uuid import UUID

from asyncua import Server, ua
from asyncua.common.event_objects import BaseEvent

from app.core.schema import utc_now
from app.foundation.events.log import EventKind
from app.foundation.opcua.nodes import standard
from app.mes.channels.link import Message
from app.mes.opcua import address_space as nodes
from app.mes.opcua.results import transferred
from app.mes.opcua.structures import META_DATA
from app.rules.schemas.events import CloudEvent
from app.rules.schemas.inspections import Inspection

_SEVERITY = 100


class Subscribers:
    """A link whose other end acknowledges nothing: a client that is away misses events."""

    settle_s = 0.0

    def __init__(self, server: Server, position: int) -> None:
        self._subscriptions = server.iserver.subscription_service
        self.position = position

    async def send(self, message: Message) -> None:
        if self._subscriptions.subscriptions:
            event = _event(message.kind, CloudEvent.model_validate_json(message.body))
            # asyncua does not pass a source's events on to the Server object.
            for notifier in (event.SourceNode, standard("Server")):
                event.emitting_node = notifier
                await self._subscriptions.trigger_event(event)
            # Lets a burst go out to clients before their queues overflow.
            await asyncio.sleep(0)
        self.position = message.position

    async def check(self, *, round_trip: bool) -> None:
        """There is no connection to lose."""


def _event(kind: str, logged: CloudEvent) -> Any:
    event: Any = BaseEvent()  # type: ignore[no-untyped-call]
    event.Message, event.Severity = ua.LocalizedText(f"{kind} {logged.subject}"), _SEVERITY
    event.EventId, event.Time, event.ReceiveTime = UUID(logged.id).bytes, logged.time, utc_now()
    if kind == EventKind.INSPECTION_RECORDED:
        event.EventType, event.SourceNode = nodes.RESULT_EVENT, nodes.RESULT_MANAGEMENT
        event.add_property(nodes.POSITION.name, logged.position, nodes.POSITION.carrier)
        _add_result(event, Inspection.model_validate(logged.data))
    else:
        event.EventType, event.SourceNode = nodes.LOG_EVENT, nodes.PLANT
        values = logged.position, kind, logged.subject, json.dumps(logged.data)
        for field, value in zip(nodes.LOG_FIELDS, values, strict=True):
            event.add_property(field.name, value, field.carrier)
    if kind == EventKind.RELEASE_CHANGED:
        event.EventType, field = nodes.RELEASE_EVENT, nodes.MAY_LEAVE_FIELD
        event.add_property(field.name, logged.data["may_leave"], field.carrier)
    event.SourceName = event.SourceNode.Identifier
    return event


def _add_result(event: Any, inspection: Inspection) -> None:
    """A client may select the whole, or any part of it by its path."""
    result, whole = transferred(inspection), ua.VariantType.ExtensionObject
    event.add_property("Result", result.encode(), whole)
    event.add_property("Result/ResultContent", result.content, ua.VariantType.Variant)
    event.add_property("Result/ResultMetaData", META_DATA.encode(result.meta_data), whole)
    for field in META_DATA.fields:
        path = f"Result/ResultMetaData/{field.name}"
        event.add_property(path, result.meta_data.get(field.name), field.carrier)
