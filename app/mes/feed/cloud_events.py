from collections.abc import Collection, Sequence
from typing import Annotated, Any
from urllib.parse import quote

from pydantic import AfterValidator, Field
from sqlalchemy import Connection

from app.foundation.events.log import EventKind, LoggedEvent
from app.records.inspections.store import inspections_by_id
from app.rules.schemas.events import CloudEvent

TYPE_PREFIX = "paintqc."
EVENT_TYPES = [TYPE_PREFIX + kind for kind in EventKind]
MEDIA_TYPE = "application/cloudevents+json"


def _known_type(name: str) -> str:
    if name not in EVENT_TYPES:
        raise ValueError(f"must be one of {', '.join(EVENT_TYPES)}")
    return name


EventType = Annotated[
    str, AfterValidator(_known_type), Field(json_schema_extra={"enum": [*EVENT_TYPES]})
]


def kinds_of(types: Collection[str]) -> list[str]:
    return sorted({name.removeprefix(TYPE_PREFIX) for name in types})


def as_cloud_events(
    connection: Connection, site: str, logged: Sequence[LoggedEvent]
) -> list[CloudEvent]:
    inspections = inspections_by_id(connection, [int(e.subject) for e in logged if e.data is None])

    def data_of(event: LoggedEvent) -> dict[str, Any]:
        if event.data is None:
            # What came later has events of its own: a repeat must equal the first delivery.
            recorded = inspections[int(event.subject)]
            return recorded.model_dump(mode="json", exclude={"decisions", "void"})
        return event.data

    return [
        CloudEvent(
            specversion="1.0",
            id=str(event.id),
            source=f"/paintqc/{quote(site, safe='')}",
            type=TYPE_PREFIX + event.kind,
            subject=event.subject,
            time=event.at,
            datacontenttype="application/json",
            position=event.position,
            data=data_of(event),
        )
        for event in logged
    ]
