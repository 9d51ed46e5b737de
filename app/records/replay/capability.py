from app.foundation.api.capability import Capability
from app.records.replay.routes import router

CAPABILITY = Capability(routers=[router])
