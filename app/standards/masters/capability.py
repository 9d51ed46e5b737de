from app.foundation.api.capability import Capability
from app.standards.masters.routes import router

CAPABILITY = Capability(routers=[router])
