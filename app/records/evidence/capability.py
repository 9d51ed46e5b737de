from app.foundation.api.capability import Capability
from app.records.evidence.routes import router

CAPABILITY = Capability(routers=[router])
