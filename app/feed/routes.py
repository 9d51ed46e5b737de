from typing import Annotated

from fastapi import Query
from pydantic import Field

from app.access.guard import Reader
from app.api.routing import TheDatabase, TheSettings, api_router
from app.core.paging import DEFAULT_LIMIT, Limit, Page, page_of
from app.core.schema import Model
from app.feed.cloud_events import CloudEvent, read_cloud_events

router = api_router("Events")


class FeedQuery(Model):
    after: int = Field(0, ge=0, le=2**53, description="The last position that you have handled.")
    limit: Limit = DEFAULT_LIMIT


@router.get("/events")
def list_events(
    query: Annotated[FeedQuery, Query()],
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
) -> Page[CloudEvent]:
    """Events in commit order. A reader that follows the positions never misses one."""
    with database.read() as connection:
        found = read_cloud_events(connection, settings.site, query.after, query.limit + 1)
    return page_of(found, query.limit, lambda event: event.position)
