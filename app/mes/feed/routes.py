import time
from typing import Annotated

from fastapi import Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from app.core.paging import DEFAULT_LIMIT, Limit, Page, page_of
from app.core.schema import Model
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.problems import PROBLEM_MEDIA_TYPE
from app.foundation.api.routing import api_router
from app.foundation.database.database import Database
from app.foundation.events.log import events_between, last_position
from app.foundation.events.positions import Position, refuse_beyond
from app.foundation.events.watch import LogWatch
from app.mes.feed.cloud_events import EventType, as_cloud_events, kinds_of
from app.mes.feed.shutdown import stopping
from app.rules.schemas.events import CloudEvent

router = api_router("Events")

_BEYOND_THE_LOG = {
    "description": "`after` lies beyond the end of the log, as after a restore of the database.",
    "content": {PROBLEM_MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
}


class FeedQuery(Model):
    after: Position = Field(0, description="The last position that you have handled.")
    limit: Limit = DEFAULT_LIMIT
    wait: float = Field(0, ge=0, le=60, description="Seconds to wait if there is no event yet.")
    type: list[EventType] = Field([], description="Only these types. Repeat it for several.")


@router.get("/events", responses={409: _BEYOND_THE_LOG})
async def list_events(
    query: Annotated[FeedQuery, Query()],
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
    request: Request,
) -> Page[CloudEvent]:
    """Events in commit order. A reader that follows the positions never misses one."""
    watch: LogWatch = request.app.state.log_watch
    deadline = time.monotonic() + query.wait
    while True:
        found, end = await run_in_threadpool(_read, database, settings.site, query)
        left_s = deadline - time.monotonic()
        if found or left_s <= 0 or stopping.is_set() or not await watch.wait_beyond(end, left_s):
            return page_of(found, query.limit, lambda event: event.position)


def _read(database: Database, site: str, query: FeedQuery) -> tuple[list[CloudEvent], int]:
    with database.read() as connection:
        end = last_position(connection)
        refuse_beyond(query.after, end)
        logged = events_between(connection, query.after, end, query.limit + 1, kinds_of(query.type))
        return as_cloud_events(connection, site, logged), end
