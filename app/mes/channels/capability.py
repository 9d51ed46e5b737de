from app.foundation.api.capability import Capability
from app.mes.channels.routes import router

CAPABILITY = Capability(routers=[router])
