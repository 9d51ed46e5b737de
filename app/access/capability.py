from app.access.routes import router
from app.api.capability import Capability

CAPABILITY = Capability(routers=[router])
