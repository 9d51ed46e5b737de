from app.foundation.api.capability import Capability
from app.records.decisions.routes import router

CAPABILITY = Capability(routers=[router])
