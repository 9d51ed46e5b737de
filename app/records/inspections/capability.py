from app.foundation.api.capability import Capability
from app.records.inspections.routes import router

CAPABILITY = Capability(routers=[router])
