from contextlib import AbstractContextManager, nullcontext

from app.core.settings import Settings
from app.foundation.api.capability import Capability
from app.foundation.database.database import Database
from app.foundation.opcua.extra import require_extra
from app.mes.opcua.routes import router
from app.mes.opcua.settings import OpcUaSettings


def _serving(database: Database, settings: Settings) -> AbstractContextManager[object]:
    own = OpcUaSettings()
    if own.opcua_port is None:
        return nullcontext()
    require_extra()
    from app.mes.opcua.listener import listening

    return listening(database, settings, own.opcua_host, own.opcua_port, own.opcua_certificates)


CAPABILITY = Capability(routers=[router], workers=[_serving])
