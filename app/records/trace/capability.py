from app.foundation.api.capability import Capability
from app.records.trace.routes import lot_router, router

CAPABILITY = Capability(routers=[router, lot_router])
