from app.access.guard import Reader
from app.api.routing import TheDatabase, api_router
from app.channels.health import ChannelHealth, health_of_all
from app.core.paging import Page

router = api_router("Events")


@router.get("/channels")
def list_channels(_caller: Reader, database: TheDatabase) -> Page[ChannelHealth]:
    """The state, backlog and last error of MQTT and of each webhook, on one page."""
    with database.read() as connection:
        return Page(items=health_of_all(connection), next=None)
