from app.foundation.access.guard import Admin
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.mes.channels.health import ChannelHealth
from app.mes.channels.store import Replay
from app.mes.mqtt import cursor

router = api_router("Events")


@router.post("/mqtt/replay")
def replay_mqtt(replay: Replay, caller: Admin, database: TheDatabase) -> ChannelHealth:
    """Publish from another position. Before a broker is set up, this says where to start."""
    with database.write() as connection:
        return cursor.replay_mqtt(connection, replay.after, caller.name)


@router.delete("/mqtt", status_code=204)
def forget_mqtt(caller: Admin, database: TheDatabase) -> None:
    """Forget MQTT's position and backlog, once no server publishes any more."""
    with database.write() as connection:
        cursor.forget_mqtt(connection, caller.name)
