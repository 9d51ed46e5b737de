from app.foundation.access.guard import Admin
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.mes.opcua import cursor

router = api_router("Events")


@router.delete("/opcua", status_code=204)
def forget_opcua(caller: Admin, database: TheDatabase) -> None:
    """Take OPC UA off the list of channels, once no server listens any more."""
    with database.write() as connection:
        cursor.forget_opcua(connection, caller.name)
