from app.foundation.api.capability import Capability
from app.records.bodies.routes import router

CAPABILITY = Capability(routers=[router])
