from app.foundation.api.capability import Capability
from app.records.lots.routes import router

CAPABILITY = Capability(routers=[router])
