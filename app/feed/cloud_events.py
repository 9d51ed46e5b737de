from datetime import datetime
from typing import Any, Literal
from urllib.parse import quote

from pydantic import Field
from sqlalchemy import Connection

from app.core.schema import Model
from app.events.log import EventKind, LoggedEvent, events_after
from app.inspections.store import inspections_by_id

TYPE_PREFIX = "paintqc."


class CloudEvent(Model):
    """CloudEvents 1.0 in structured JSON, with `position` as an extension."""

    specversion: Literal["1.0"]
    id: str
    source: str
    type: str = Field(examples=[TYPE_PREFIX + EventKind.INSPECTION_RECORDED])
    subject: str
    time: datetime
    datacontenttype: Literal["application/json"]
    position: int = Field(description="Counts from 1 in commit order, without gaps.")
    data: dict[str, Any]


def read_cloud_events(
    connection: Connection, site: str, after: int, limit: int
) -> list[CloudEvent]:
    logged = events_after(connection, after, limit)
    recorded = [int(e.subject) for e in logged if e.kind == EventKind.INSPECTION_RECORDED]
    inspections = inspections_by_id(connection, recorded)

    def data_of(event: LoggedEvent) -> dict[str, Any]:
        if event.data is None:
            return inspections[int(event.subject)].model_dump(mode="json")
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
