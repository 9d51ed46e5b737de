from app.core.paging import Page
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.mes.channels.health import ChannelHealth, health_of_all

router = api_router("Events")


@router.get("/channels")
def list_channels(_caller: Reader, database: TheDatabase) -> Page[ChannelHealth]:
    """The state, backlog and last error of MQTT and of each webhook, on one page."""
    with database.read() as connection:
        return Page(items=health_of_all(connection), next=None)
